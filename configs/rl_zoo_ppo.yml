# For RL Zoo; docs/agents.md has the command. Its evaluation environment ignores env_kwargs here,
# so this file keeps to the defaults of VirtualCell-v0.
VirtualCell-v0:
  policy: vcell_env.agents.GraphPolicy
  n_timesteps: 30000
  n_envs: 16
  n_steps: 16
  batch_size: 64
  n_epochs: 2
  gamma: 0.0
  learning_rate: !!float 1e-3
