"""Agents from other libraries, and the wrappers that they were trained under.

A model must be played as it was trained, which `training_env` finds out. `wrappers` lists an env's wrappers,
and `wrapper_effects` finds what each does by trying a `wrapper_copy` of it. `replay` then repeats those
effects for a model. `undo_wrappers` reverses them for any other policy, and tries a user's own wrapper only
once `watch` has seen a change. A zip holds no wrappers, so `infer_wrappers` works them out. Whatever relies
on another library's private names is in `library_internals`.
"""
