"""PPO on copies of each world. Channels sway a reward far more than an action does, and copies share them."""

from stable_baselines3.common.vec_env import VecEnv, VecEnvWrapper
from stable_baselines3.common.vec_env.base_vec_env import VecEnvStepReturn

from bdris_env import BDRISVectorEnv
from bdris_solvers._numerics import Array

from .vec_env import SB3VecEnv


class CopiedWorlds(SB3VecEnv):
    """Each run of `copies` environments has one seed, and so the same channels and weights."""

    def __init__(self, env: BDRISVectorEnv, copies: int) -> None:
        super().__init__(env)
        self.copies = copies

    def seed(self, seed: int | None = None) -> list[int | None]:
        own = super().seed(seed)
        self._seeds = [own[place // self.copies] for place in range(self.num_envs)]
        return self._seeds


class AgainstCopies(VecEnvWrapper):
    """Rewards less the mean of their world's copies, so that only the actions' share is left."""

    def __init__(self, venv: VecEnv, copies: int) -> None:
        super().__init__(venv)
        self.copies = copies

    def reset(self) -> Array:
        return self.venv.reset()  # type: ignore[return-value]

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, ended, infos = self.venv.step_wait()
        by_world = rewards.reshape(-1, self.copies)
        return observations, (by_world - by_world.mean(axis=1, keepdims=True)).ravel(), ended, infos
