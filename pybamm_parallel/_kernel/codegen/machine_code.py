"""Compile LLVM's text for this processor, keep the result on disk, and load it."""

import hashlib
import os
import threading
import uuid
from concurrent.futures import Future, wait
from contextlib import suppress
from pathlib import Path

import llvmlite
from llvmlite import binding as llvm

from ..compiled import processor

_MOST_FILES, _DIGEST_SIZE = 1000, hashlib.sha256().digest_size


def _machine() -> llvm.TargetMachine:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    target, (name, features) = llvm.Target.from_triple(llvm.get_process_triple()), processor()
    # These are Numba's choices, with which code can be loaded anywhere in memory.
    relocation = {"x86": "static", "ppc": "pic"}.get(target.name[:3], "default")
    return target.create_target_machine(name, features, 2, relocation, "jitdefault", jit=True)


class MachineCode:
    """The function "routine" of a module. Its ``address`` holds for as long as this lives."""

    def __init__(self, text: str, cache: Path | None) -> None:
        key = repr((text, processor(), llvmlite.__version__, llvm.get_process_triple()))
        path = cache and cache / f"{hashlib.sha256(key.encode()).hexdigest()[:32]}.routine"
        if (code := _read(path)) is None:
            code = _compiled_aside(text)
            _write(path, code)
        self._engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _machine())
        self._engine.add_object_file(llvm.ObjectFileRef.from_data(code))
        self._engine.finalize_object()
        self.address: int = self._engine.get_function_address("routine")


def _compiled_aside(text: str) -> bytes:
    """Compile on another thread, since this one could not hear Ctrl-C from inside LLVM."""
    result: Future[bytes] = Future()

    def work() -> None:
        try:
            machine, module = _machine(), llvm.parse_assembly(text)
            module.triple, module.data_layout = machine.triple, str(machine.target_data)
            result.set_result(machine.emit_object(module))
        except Exception as error:
            result.set_exception(error)

    threading.Thread(target=work, daemon=True).start()
    while not result.done():
        wait([result], timeout=0.2)
    return result.result()


def _read(path: Path | None) -> bytes | None:
    """Return the code in a file, if it is whole. Damaged code would crash the process."""
    with suppress(OSError):
        stored = path.read_bytes() if path else b""
        if hashlib.sha256(code := stored[_DIGEST_SIZE:]).digest() == stored[:_DIGEST_SIZE]:
            return code
    return None


def _write(path: Path | None, code: bytes) -> None:
    if path is None:
        return
    with suppress(OSError):
        # Another process sees the whole file or none.
        (draft := path.with_suffix(f".{uuid.uuid4().hex}")).write_bytes(
            hashlib.sha256(code).digest() + code
        )
        draft.replace(path)
        if len(files := list(path.parent.glob("*.routine"))) > _MOST_FILES:
            for old in sorted(files, key=os.path.getmtime)[: _MOST_FILES // 2]:
                old.unlink()
