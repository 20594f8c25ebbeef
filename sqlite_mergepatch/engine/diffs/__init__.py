"""Comparing two documents. `differences` finds what differs, and `reports` writes that out.

`merge_patch` stands apart, because a merge patch cannot say most of what a diff can.
"""
