"""Lists whose records are told apart by a key. The patch, the diffs and the merge all use this.

`records` finds a list's records by their keys, for the option `keyed` and the rule `by_key` alike.
`patterns` says where the keyed lists are. `patches` and `order` edit and arrange their records.
"""
