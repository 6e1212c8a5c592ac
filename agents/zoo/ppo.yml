# RL Zoo hyperparameters: PPO with the network that all devices share, or for ICN-Ranked-v0 an MLP.
# policy_kwargs describes the ID's own scenario. If you change devices, APs or payloads with
# --env-kwargs, give gym.make the same settings here.

ICN-v0: &defaults
  policy: icn_agents.SharedPolicy
  policy_kwargs: "__import__('icn_agents').policy_kwargs(gym.make('ICN-v0'))"
  env_kwargs: {reward: log_risk, risk_floor: 1.0e-4}
  n_timesteps: 200000
  n_envs: 64
  n_steps: 64
  batch_size: 4096
  n_epochs: 2
  learning_rate: lin_3e-3
  # An action reaches only this cycle and, through its pilots, the next.
  gamma: 0.6
  gae_lambda: 1.0

ICN-Discrete-v0:
  <<: *defaults
  policy_kwargs: "__import__('icn_agents').policy_kwargs(gym.make('ICN-Discrete-v0'))"
  env_kwargs: {reward: log_risk, risk_floor: 0.03}

ICN-Rates-v0:
  <<: *defaults
  policy_kwargs: "__import__('icn_agents').policy_kwargs(gym.make('ICN-Rates-v0'))"
  env_kwargs: {reward: log_risk, risk_floor: 0.03}

ICN-Margin-v0:
  <<: *defaults
  policy_kwargs: "__import__('icn_agents').policy_kwargs(gym.make('ICN-Margin-v0'))"
  env_kwargs: {reward: log_risk, risk_floor: 0.03}

ICN-NR-v0:
  <<: *defaults
  policy_kwargs: "__import__('icn_agents').policy_kwargs(gym.make('ICN-NR-v0'))"
  env_kwargs: {reward: log_risk, risk_floor: 0.03}

ICN-Mobile-v0:
  <<: *defaults
  policy_kwargs: "__import__('icn_agents').policy_kwargs(gym.make('ICN-Mobile-v0'))"
  env_kwargs: {reward: log_risk, risk_floor: 0.03}

ICN-Factory-v0:
  <<: *defaults
  policy_kwargs: "__import__('icn_agents').policy_kwargs(gym.make('ICN-Factory-v0'))"
  env_kwargs: {reward: log_risk, risk_floor: 1.0e-4}

ICN-Survival-v0:
  <<: *defaults
  policy_kwargs: "__import__('icn_agents').policy_kwargs(gym.make('ICN-Survival-v0'))"
  env_kwargs: {reward: log_risk, risk_floor: 0.03}
  gamma: 0.7

ICN-Motion-v0:
  <<: *defaults
  policy_kwargs: "__import__('icn_agents').policy_kwargs(gym.make('ICN-Motion-v0'))"
  env_kwargs: {reward: log_risk, risk_floor: 0.03}

ICN-Interference-v0:
  <<: *defaults
  policy_kwargs: "__import__('icn_agents').policy_kwargs(gym.make('ICN-Interference-v0'))"
  env_kwargs: {reward: log_risk, risk_floor: 0.1}

# PPO has no constraint, so this seeks the least risk. icn train keeps to the ID's limit instead.
ICN-Airtime-v0:
  <<: *defaults
  policy_kwargs: "__import__('icn_agents').policy_kwargs(gym.make('ICN-Airtime-v0'))"
  env_kwargs: {reward: log_risk, risk_floor: 0.03}

ICN-Ranked-v0:
  policy: MlpPolicy
  n_timesteps: 100000
  n_envs: 8
  n_steps: 256
  batch_size: 256
  learning_rate: lin_5e-4
  gamma: 0.6
