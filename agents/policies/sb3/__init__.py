"""Agents from other libraries, and the wrappers that they were trained under.

A model must be played as it was trained. `wrappers` lists an env's wrappers, and `wrapper_effects` finds what
each does by trying a `wrapper_copy` of it. `replay` then repeats those effects for a model, and
`undo_wrappers` reverses them for any other policy. A zip holds no wrappers, so `infer_wrappers` works them
out. Whatever relies on another library's private names is in `library_internals`.
"""
