"""Checks that osrm-text-instructions can word every step that the server sends, in each of its languages.

    npm install --prefix /tmp/wording osrm-text-instructions
    python benchmarks/server_wording.py DISC PAIRS.csv /tmp/wording [--routes 200]

Every fourth route has a via point. A step fails if wording it throws, warns, gives no text, or leaves a hole in it.
"""

import argparse
import json
import os
import subprocess
import sys
from contextlib import closing

from servers import connect, get, mapdisc_server, read_pairs

SCRIPT = r"""
const wording = require("osrm-text-instructions")("v5");
const languages = require("osrm-text-instructions/languages").supportedCodes;
const routes = JSON.parse(require("fs").readFileSync(0, "utf8"));
const report = console.log, faults = new Map(), kinds = new Set();
console.log = console.warn = (warning) => { throw new Error(warning); };
let steps = 0;
for (const route of routes) route.legs.forEach((leg, legIndex) => leg.steps.forEach((step) => {
  const kind = `${step.maneuver.type}/${step.maneuver.modifier ?? ""}`;
  steps += 1;
  kinds.add(kind);
  for (const language of languages) {
    try {
      const text = wording.compile(language, step, {legIndex, legCount: route.legs.length});
      if (!text.trim() || /undefined|\{\w+(:\w+)?\}/.test(text)) throw new Error(`"${text}"`);
    } catch (error) {
      faults.set(`${kind} in ${language}`, error.message);
    }
  }
}));
faults.forEach((message, kind) => report(`${kind}: ${message}`));
report(`${routes.length} routes, ${steps} steps of ${kinds.size} kinds, ${languages.length} languages`);
report(`${faults.size} faults`);
process.exitCode = faults.size ? 1 : 0;
"""


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("disc")
    parser.add_argument("pairs")
    parser.add_argument("prefix", help="the folder in which npm has installed the package")
    parser.add_argument("--routes", type=int, default=200)
    args = parser.parse_args()
    pairs, routes = read_pairs(args.pairs)[: args.routes], []
    with mapdisc_server(args.disc) as (_, port), closing(connect(port)) as connection:
        for number, points in enumerate(pairs):
            stops = ";".join(points if number % 4 else [*points, pairs[number - 1][0]])
            status, reply = get(connection, f"/route/v1/driving/{stops}?steps=true&overview=false")
            if status != 200:
                sys.exit(f"{stops}: {reply['message']}")
            routes += reply["routes"]
    environment = {**os.environ, "NODE_PATH": os.path.join(args.prefix, "node_modules")}
    sys.exit(subprocess.run(["node", "-e", SCRIPT], input=json.dumps(routes), text=True, env=environment).returncode)


if __name__ == "__main__":
    main()
