"""A core with Helium, which unicorn lacks: QEMU's MPS3 board, driven through templates/emulate/monitor.c."""

from __future__ import annotations

import contextlib
import struct
import subprocess
import tempfile
import weakref
from collections.abc import Sequence
from functools import cache
from pathlib import Path

from filtgen.emulate.build import Build, harness_file, run_compiler
from filtgen.emulate.cores import QEMU, Core
from filtgen.emulate.machine import DATA, FLASH, GUARD, REGION, STACK, STACK_TOP, STATE, Machine
from filtgen.emulate.program import FILL, EmulationError, Outcome

_WRITE, _READ, _CALL = range(3)
_RETURNED, _FAULTED, _TIMED_OUT = range(3)
_REQUEST, _REPLY = struct.Struct("<3I"), struct.Struct("<5IQ")
_MONITOR_END = 0x8000

# With -icount, QEMU's clock advances by 2^shift ns an instruction. SysTick counts that time at 32 MHz.
_ICOUNT_SHIFT = 7
_TICKS_AN_INSTRUCTION = 2**_ICOUNT_SHIFT * 32e6 / 1e9
_MOST_STACK_BYTES = 1 << 14

_MPU_REGIONS = 8
_MPU_GRANULE = 32
_REGION_ENABLED = 1
_FAULTS = {
    1 << 1: "it reads or writes outside its buffers and state",
    1 << 16: "it has an instruction that the core lacks",
    1 << 24: "an access gets an unaligned address",
}
"""By their bits in the fault status register."""


@cache
def _monitor(core: Core) -> bytes:
    with tempfile.TemporaryDirectory(prefix="filtgen-") as folder:
        sources = harness_file("monitor.c"), "-T", harness_file("monitor.ld")
        run_compiler(
            core, Path(folder), ["-O1", "-ffreestanding", "-nostdlib", *sources, "-o", "monitor.elf"]
        )
        return Path(folder, "monitor.elf").read_bytes()


class _Qemu:
    """A running board. Its memory and registers have the methods of unicorn's, with registers by name."""

    def __init__(self, core: Core) -> None:
        self._registers = dict.fromkeys(("r0", "r1", "r2", "r3", "d0"), 0)
        command = [QEMU, "-machine", core.board, "-nodefaults", "-nic", "none", "-display", "none"]
        command += ["-semihosting", "-icount", f"shift={_ICOUNT_SHIFT},sleep=off", "-kernel", "monitor.elf"]
        with tempfile.TemporaryDirectory(prefix="filtgen-", ignore_cleanup_errors=True) as folder:
            Path(folder, "monitor.elf").write_bytes(_monitor(core))
            pipe = subprocess.PIPE
            try:
                self._process = subprocess.Popen(command, cwd=folder, stdin=pipe, stdout=pipe, stderr=pipe)
            except OSError as error:
                raise EmulationError(f"cannot run {QEMU}: {error.strerror}") from None
            weakref.finalize(self, _stop, self._process)
            self.mem_read(0, 1)  # once it answers, it has loaded the file

    def _exchange(self, request: bytes, reply_size: int) -> bytes:
        stdin, stdout, stderr = self._process.stdin, self._process.stdout, self._process.stderr
        assert stdin and stdout and stderr
        with contextlib.suppress(OSError):  # if QEMU has stopped, the missing reply shows it
            stdin.write(request)
            if reply_size:
                stdin.flush()
        reply = stdout.read(reply_size)
        if len(reply) < reply_size:
            raise EmulationError(f"{QEMU} stopped:\n{stderr.read().decode(errors='replace')[:300].strip()}")
        return reply

    def mem_write(self, address: int, data: bytes) -> None:
        self._exchange(_REQUEST.pack(_WRITE, address, len(data)) + data, 0)

    def mem_read(self, address: int, size: int) -> bytes:
        return self._exchange(_REQUEST.pack(_READ, address, size), size)

    def reg_write(self, name: str, value: int) -> None:
        self._registers["d0" if name == "s0" else name] = value

    def reg_read(self, name: str) -> int:
        return self._registers["d0"] & 0xFFFFFFFF if name == "s0" else self._registers[name]

    def call(self, address: int, allowed: Sequence[tuple[int, int]]) -> tuple[int, int, int]:
        """How it ended, the fault status, and SysTick's ticks. Without `allowed` ranges the MPU is off."""
        regions = [
            (start & -_MPU_GRANULE, (end - 1) & -_MPU_GRANULE | _REGION_ENABLED) for start, end in allowed
        ]
        regions += [(0, 0)] * (_MPU_REGIONS - len(regions))
        call = struct.pack("<4IQ3I", *self._registers.values(), STACK_TOP, address | 1, bool(allowed))
        call += b"".join(struct.pack("<2I", *region) for region in regions)
        status, faults, ticks, *results = _REPLY.unpack(
            self._exchange(_REQUEST.pack(_CALL, 0, 0) + call, _REPLY.size)
        )
        self._registers.update(zip(("r0", "r1", "d0"), results, strict=True))
        return status, faults, ticks


def _stop(process: subprocess.Popen[bytes]) -> None:
    process.kill()
    with contextlib.suppress(OSError):
        process.communicate()


class Board(Machine):
    """It counts instructions, and has no model of cycles.

    Unless it is `timed`, the MPU also catches reads outside the buffers and the state, to within 32 bytes.
    """

    def _start_core(self) -> None:
        self._cpu = _Qemu(self._build.core)
        self._register = lambda name: name
        self._arguments = ["r0", "r1", "r2", "r3"]
        self._placed: dict[int, tuple[int, int]] = {}
        self._instructions = 0

    def _watch(self) -> None:
        """The board's own timer and MPU do that."""

    def _state_address(self) -> int:
        """The state ends where the MPU can guard it exactly."""
        return STATE + GUARD + -self._build.state_bytes % _MPU_GRANULE

    def _place(self, address: int, data: bytes) -> None:
        super()._place(address, data)
        start, end = self._placed.get(address // REGION, (address, address))
        if data:
            self._placed[address // REGION] = min(start, address), max(end, address + len(data))

    def _run(self, address: int) -> None:
        regions = [(0, _MONITOR_END), *((start, start + REGION) for start in (FLASH, DATA, STACK))]
        if self._timed:
            self._cpu.mem_write(STACK_TOP - _MOST_STACK_BYTES, bytes([FILL]) * _MOST_STACK_BYTES)
        status, faults, ticks = self._cpu.call(
            address, [] if self._timed else [*regions, *self._placed.values()]
        )
        self._placed = {STATE // REGION: self._placed[STATE // REGION]}
        if status == _TIMED_OUT:
            raise self._endless()
        if status == _FAULTED:
            causes = (cause for bit, cause in _FAULTS.items() if faults & bit)
            raise self._fault(next(causes, f"the core faults, with the status {faults:#x}"))
        self._instructions = round(ticks / _TICKS_AN_INSTRUCTION) - 1  # less the load that reads the timer

    def _with_cost(self, output: bytes) -> Outcome:
        stack = self._cpu.mem_read(STACK_TOP - _MOST_STACK_BYTES, _MOST_STACK_BYTES)
        stack_bytes = len(stack.lstrip(bytes([FILL])))
        return Outcome(output, self._instructions, self._instructions, stack_bytes + -stack_bytes % 4)


def machine_for(build: Build, functions: Sequence[str], *, timed: bool = False) -> Machine:
    return (Board if build.core.board else Machine)(build, functions, timed=timed)
