"""Runs the heavy work of a compile as tasks: in this process, in workers within a memory limit, or on a cluster."""

from mapdisc_compiler.work.kept import Kept
from mapdisc_compiler.work.opening import open_workshop
from mapdisc_compiler.work.store import FolderStore, Store
from mapdisc_compiler.work.workshop import Task, Workshop

__all__ = ["FolderStore", "Kept", "Store", "Task", "Workshop", "open_workshop"]
