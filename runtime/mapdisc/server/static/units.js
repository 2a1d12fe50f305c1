// Distances, speeds and durations as a driver reads them at a glance.

const [FOOT, MILE] = [0.3048, 1609.344];
const rounded = (amount) => (amount < 300 ? 10 * Math.round(amount / 10) : 50 * Math.round(amount / 50));

export class Units {
  constructor(system, language) {
    Object.assign(this, { language, isImperial: system === "imperial" });
    this.speedName = this.isImperial ? "mph" : "km/h";
  }

  distance(metres) {
    if (metres < (this.isImperial ? 975 * FOOT : 975))
      return this.isImperial ? `${rounded(metres / FOOT)} ft` : `${rounded(metres)} m`;
    const amount = metres / (this.isImperial ? MILE : 1000);
    const digits = amount < 9.95 ? 1 : 0;
    const written = amount.toLocaleString(this.language, { minimumFractionDigits: digits, maximumFractionDigits: digits });
    return `${written} ${this.isImperial ? "mi" : "km"}`;
  }

  speed(kmh) {
    return Math.round(this.isImperial ? (1000 * kmh) / MILE : kmh);
  }

  duration(seconds) {
    const minutes = Math.max(1, Math.round(seconds / 60));
    return minutes < 60 ? `${minutes} min` : `${Math.floor(minutes / 60)} h ${String(minutes % 60).padStart(2, "0")}`;
  }
}
