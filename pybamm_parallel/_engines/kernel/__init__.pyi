from .engine import AloneEngine, KernelEngine
from .replays import KernelReplay
from .steps import KernelSteps

__all__ = ["AloneEngine", "KernelEngine", "KernelReplay", "KernelSteps"]
