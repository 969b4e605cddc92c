"""The compiled instructions against Unicorn's results and rp2040py's cycles."""

import numpy as np
import unicorn
from rp2040py.rp2040 import RP2040
from unicorn import arm_const

from microbeat.runtimes import cortex_m0
from microbeat.runtimes.cortex_m0 import CYCLES_SHIFT, FLAG_BITS, MASKED, STUCK

RAM, RAM_BYTES, SIO = 0x2000_0000, 0x1000, 0xD000_0000
CODE = RAM + 0x800
REGISTERS = [getattr(arm_const, f"UC_ARM_REG_R{n}") for n in range(16)]
EDGES = [0, 1, 2, 31, 32, 33, 64, 255, 256, 0x7FFF_FFFF, 0x8000_0000, 0xFFFF_FFFE, 0xFFFF_FFFF]
WIDE = [(0xF3EF, 0x8310), (0xF382, 0x8810), (0xF3BF, 0x8F5F), (0xF3BF, 0x8F4F)]


class Bench:
    def __init__(self):
        self.cpu = np.zeros(cortex_m0.CPU_WORDS, np.int64)
        self.registers = np.zeros(16, np.uint32)
        self.ram = np.zeros(RAM_BYTES // 4, np.uint32)

    def step(self, halves, status=0):
        self.ram.view("<u2")[(CODE - RAM) // 2 :][: len(halves)] = halves
        self.registers[15] = CODE
        self.before = self.registers.tolist(), self.ram.tobytes()
        nothing = self.ram[:0]
        return cortex_m0.run(self.cpu, self.registers, nothing, nothing, self.ram, status, 1)


def is_unpredictable(op):
    """In the architecture's word, so that no two processors need agree."""
    to, source = op >> 4 & 8 | op & 7, op >> 3 & 15
    if op >> 10 == 0b010001:
        to_sp = to == 13 and op >> 8 in (0x44, 0x46)  # Unicorn keeps its two lowest bits.
        return to_sp or (15 in (to, source) and op >> 8 in (0x45, 0x47))
    return op >> 12 in (0xB, 0xC) and not op & 255


def test_random_instructions_give_unicorns_results_in_rp2040pys_cycles():
    random, bench, peer = np.random.default_rng(0), Bench(), RP2040()
    oracle = unicorn.Uc(unicorn.UC_ARCH_ARM, unicorn.UC_MODE_THUMB)
    oracle.mem_map(RAM, RAM_BYTES)
    ops = [*random.integers(0xF800, size=6000), *random.integers(0x4000, 0x4800, size=3000)]
    ops += [*random.integers(0xB000, 0xC000, size=1500)]
    drawn = [(int(op), int(random.integers(0xD000, 0x10000))) for op in ops]
    ran = set()
    for halves in drawn + WIDE * 4:
        op = halves[0]
        bench.ram[:] = random.integers(2**32, size=len(bench.ram))
        addresses = RAM + 4 * random.integers(64, 256, 16)
        values = np.where(random.random(16) < 0.5, random.choice(EDGES, 16), bench.ram[:16])
        bench.registers[:] = np.where(random.random(16) < 0.7 * (op >= 0x5000), addresses, values)
        bench.registers[13] = addresses[13]
        flags = int(random.integers(16)) << 28
        status = bench.step(halves, flags)
        registers, ram = bench.before
        if status & STUCK:
            assert (bench.registers.tolist(), bench.ram.tobytes()) == bench.before
            assert status == flags | STUCK
            continue
        if is_unpredictable(op):
            continue
        ran.add(op >> 9)

        peer.sram[:RAM_BYTES], peer.core.apsr, peer.core.pm = ram, flags, False
        np.asarray(peer.core.registers)[:] = registers
        assert status >> CYCLES_SHIFT == peer.core.execute_instruction(), hex(op)
        assert status & MASKED == peer.core.pm
        if op >> 11 == 30 and halves in WIDE:  # Unicorn's default processor has no PRIMASK.
            assert bench.registers.tolist() == list(peer.core.registers)
            continue

        oracle.mem_write(RAM, ram)
        oracle.ctl_remove_cache(CODE, CODE + 4)
        oracle.reg_write_batch([*zip(REGISTERS[:15], registers, strict=False)])
        oracle.reg_write(arm_const.UC_ARM_REG_APSR_NZCV, flags)
        try:
            oracle.emu_start(CODE | 1, 0xFFFF_FFF0, count=1)
        except unicorn.UcError as error:
            assert error.errno == unicorn.UC_ERR_FETCH_UNMAPPED, hex(op)  # noqa: PT017
        assert bench.registers.tolist() == list(oracle.reg_read_batch(REGISTERS)), hex(op)
        assert status & FLAG_BITS == oracle.reg_read(arm_const.UC_ARM_REG_APSR) & FLAG_BITS, hex(op)
        assert bench.ram.tobytes() == oracle.mem_read(RAM, RAM_BYTES), hex(op)
    assert len(ran) >= 115


def test_only_a_run_that_began_unmasked_unmasks_by_itself():
    cpsie = [0xB662]
    assert Bench().step(cpsie, MASKED) == MASKED | STUCK
    assert Bench().step(cpsie) == 1 << CYCLES_SHIFT


def test_the_divider_and_a_spin_lock():
    bench = Bench()

    def access(offset, value=None):
        bench.registers[:2] = (value or 0) % 2**32, SIO + offset
        assert not bench.step([0x6808 if value is None else 0x6008]) & STUCK  # LDR or STR r0, [r1]
        return int(bench.registers.view(np.int32)[0])

    for at, a, b, results in [(0x68, -7, 2, (-1, -3)), (0x60, -7, 2, (1, 2**31 - 4))]:
        access(at, a)
        access(at + 4, b)
        assert (access(0x78), access(0x74), access(0x70), access(0x78)) == (3, *results, 1)
    assert (access(0x10C), access(0x10C), access(0x10C, 1), access(0x10C)) == (8, 0, 1, 8)
