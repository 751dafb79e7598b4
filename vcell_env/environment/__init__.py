"""Actions, observations, rewards and the environments built on them."""
