"""Each action mode as NumPy functions: from shares of the budget to actions, and back."""

import numpy as np

DB_RANGE = 40.0
STEPS_DB = (-3.0, -1.0, 0.0, 1.0, 3.0)
MIN_SHARE = 10 ** (-DB_RANGE / 10)


def within_budget(share: np.ndarray) -> np.ndarray:
    """Shares [..., link], scaled back where they sum to more than 1."""
    return share / np.maximum(share.sum(axis=-1, keepdims=True), 1)


def split_action(share: np.ndarray) -> np.ndarray:
    """The `split` action that gives these shares [..., link] of the budget."""
    action = np.empty(share.shape, np.float32)
    left = share[..., -1]
    for slot in range(share.shape[-1] - 1, 0, -1):
        taken = share[..., slot - 1]
        left = left + taken
        action[..., slot] = 2 * np.divide(taken, left, out=np.full(left.shape, 0.5), where=left > 0) - 1
    action[..., 0] = 2 * np.minimum(left, 1) - 1
    return action


def split_shares(action: np.ndarray) -> np.ndarray:
    """The shares that a `split` action asks for."""
    left, *parts = np.moveaxis(0.5 + 0.5 * np.clip(action, -1, 1), -1, 0)
    shares = []
    for taken in parts:
        shares.append(left * taken)
        left = left * (1 - taken)
    return np.stack([*shares, left], axis=-1)


def db_action(share: np.ndarray) -> np.ndarray:
    """The `db` action that gives these shares. One under the lowest level turns its link off."""
    return (1 + np.log10(np.maximum(within_budget(share), MIN_SHARE)) * 20 / DB_RANGE).astype(np.float32)


def db_shares(action: np.ndarray) -> np.ndarray:
    """The shares that a `db` action asks for, before they are scaled back onto the budget."""
    return np.where(action > -1, 10 ** ((np.minimum(action, 1) - 1) * DB_RANGE / 20), 0.0)


def db_change_action(share: np.ndarray, current_share: np.ndarray, max_change_db: float) -> np.ndarray:
    """The `db_change` action that comes nearest to these shares from the current ones."""
    level = db_action(share)
    change = (level - db_action(current_share)) * (DB_RANGE / 2 / max_change_db)
    return np.where(level > -1, np.clip(change, -1, 1), np.float32(-1))


def observed_levels(share: np.ndarray) -> np.ndarray:
    """The `db` action that holds these shares, taken in single precision as a UE observes them.

    A `db_change` action starts from it, so a policy that changes its own levels sets exactly the same powers.
    """
    return db_action(share.astype(np.float32).astype(np.float64))


def changed_db_action(change: np.ndarray, levels: np.ndarray, max_change_db: float) -> np.ndarray:
    """The `db` action that a `db_change` action comes to, from the `observed_levels`."""
    clipped = np.minimum(np.maximum(change, -1), 1).astype(np.float32)
    return levels + max_change_db / (DB_RANGE / 2) * clipped


def steps_action(share: np.ndarray, current_share: np.ndarray) -> np.ndarray:
    """The `steps` action that comes nearest to these shares from the current ones."""
    off = MIN_SHARE / 2
    wanted_db = 10 * np.log10(np.maximum(share, off) / np.maximum(current_share, off))
    return np.abs(wanted_db[..., None] - np.array(STEPS_DB)).argmin(axis=-1)


def discrete_action(commands: np.ndarray) -> np.ndarray:
    """The `discrete` number [..., 1] of `steps` commands [..., link]. Link 1 is its leading digit."""
    digits = (np.clip(commands, 0, len(STEPS_DB) - 1) + 0.5).astype(np.int64)
    return (digits * _place_values(commands.shape[-1])).sum(axis=-1, keepdims=True)


def discrete_commands(action: np.ndarray, n_links: int) -> np.ndarray:
    """The `steps` commands [..., link] of `discrete` numbers [..., 1]."""
    number = (np.clip(action.astype(float), 0, len(STEPS_DB) ** n_links - 1) + 0.5).astype(np.int64)
    return number // _place_values(n_links) % len(STEPS_DB)


def _place_values(n_links: int) -> np.ndarray:
    return len(STEPS_DB) ** np.arange(n_links)[::-1]
