from .run import Training as Training
from .sb3.export import export_agent as export_agent
from .sb3.vec_env import NetworkRMVecEnv as NetworkRMVecEnv
from .seeds import train_seeds as train_seeds
from .training import train as train
