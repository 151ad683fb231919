# rl-zoo3's hyperparameters, by environment. Raise n_timesteps for real work.
slicegym/Broker-v0:
  policy: MlpPolicy
  n_timesteps: 4096
  n_envs: 8
  n_steps: 128
  batch_size: 256
  gae_lambda: 1.0
