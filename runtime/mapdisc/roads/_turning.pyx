"""What the disc says about turning round."""

from mapdisc.roads._cells cimport fetch_leaf, turning_at
from mapdisc.storage._store cimport Account, Ref, let_go


def turning_onto(Account account not None, edge):
    with account:
        let_go(account.store)
        return turning_at(fetch_leaf(account.store, Ref(edge[0], edge[1]), edge[2]), edge[2])
