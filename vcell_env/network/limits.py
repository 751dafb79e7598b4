"""The largest network that the simulator accepts."""

MAX_BS = 2_500
MAX_GAINS = 20_000_000


def check_size(num_users: int, num_bs: int, num_bands: int) -> None:
    """Raise if a network is too large; call it before allocating one."""
    if num_bs > MAX_BS:
        raise ValueError(f"{num_bs:,} base stations is more than the limit of {MAX_BS:,}")
    if num_users * num_bs * num_bands > MAX_GAINS:
        raise ValueError(
            f"{num_users:,} users × {num_bs:,} base stations × {num_bands:,} bands is more than "
            f"the limit of 20 million gains"
        )
