"""Editing a stored document in place, as `migrate` does: all that a patch does not name stays.

`edits` applies a patch of each kind. `spelling` and `splitting` keep the keys as they were written,
and `losses` refuses a patch that would throw content away. `comparison` says whether a document has
changed, and `survey` says where.
"""
