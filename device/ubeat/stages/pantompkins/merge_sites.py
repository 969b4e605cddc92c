"""Merges several sites' marks into one beat for each heartbeat."""

import micropython
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from viper import ptr32

# Declared: merge_sites
_FLAG_FINAL = const(8)
_STATE_OK = const(1)
_STATE_NOISY = const(5)
_KIND_BEAT = const(1)
_KIND_PULSE = const(6)
_BUS_FLAGS = const(0)
_TABLE_COUNT = const(0)
_TABLE_STATE = const(1)
_TABLE_RATE = const(2)
_TABLE_ROWS = const(3)
_MARK_KIND = const(0)
_MARK_AGE_US = const(1)
_MARK_VALUE_US = const(2)
_MARK_QUALITY = const(3)
_MARK_CHANNEL = const(4)
_MARK_WORDS = const(9)
_LONG_AGO_US = const(16_000_000)
_MERIT_MEMORY_BITS = const(3)
_LEADER_BONUS = const(80)
_TRUSTED_BONUS = const(1000)
_TAKEOVER_EIGHTHS = const(5)
_SINK = const(0)
_HOP_US = const(1)
_PULSES = const(2)
_WAIT_US = const(3)
_SPREAD_US = const(4)
_REFRACTORY_US = const(5)
_SITES = const(6)
_SOURCES = const(7)
_FIRST_AGES = const(15)
_LAST_BEAT_AGE_US = const(15)
_LAST_PULSE_AGE_US = const(16)
_AGES_WORDS = const(2)
_LEADER = const(17)
_WAITING = const(18)
_MERITS = const(19)
_QUEUE = const(27)
# End of declared


@micropython.viper
def _enqueue(s: ptr32, m: ptr32, mark: int):
    at = _QUEUE + s[_WAITING] * _MARK_WORDS
    s[_WAITING] += 1
    while at > _QUEUE and s[at - _MARK_WORDS + _MARK_AGE_US] >= m[mark + _MARK_AGE_US]:
        word = _MARK_WORDS
        while word:
            word -= 1
            s[at + word] = s[at - _MARK_WORDS + word]
        at -= _MARK_WORDS
    word = _MARK_WORDS
    while word:
        word -= 1
        s[at + word] = m[mark + word]


@micropython.viper
def _send(s: ptr32, m: ptr32, at: int, kind: int):
    sink = s[_SINK]
    row = sink + _TABLE_ROWS + m[sink + _TABLE_COUNT] * _MARK_WORDS
    m[sink + _TABLE_COUNT] += 1
    m[row + _MARK_KIND] = kind
    word = _MARK_WORDS - 1
    while word:
        m[row + word] = s[at + word]
        word -= 1


@micropython.viper
def _settle(s: ptr32, m: ptr32, sites_ok: int):
    """Take the oldest heartbeat's marks off the queue, and send the best as the beat."""
    oldest = _QUEUE + (s[_WAITING] - 1) * _MARK_WORDS
    at = oldest
    best = at
    best_claim = -1
    while at >= _QUEUE and s[at + _MARK_AGE_US] >= s[oldest + _MARK_AGE_US] - s[_SPREAD_US]:
        site = s[at + _MARK_CHANNEL]
        claim = s[_MERITS + site] + (_LEADER_BONUS if site == s[_LEADER] else 0)
        if s[at + _MARK_VALUE_US]:
            claim += _TRUSTED_BONUS
        if claim > best_claim:
            best = at
            best_claim = claim
        if s[_PULSES] and s[at + _MARK_AGE_US] <= s[_LAST_PULSE_AGE_US]:
            s[_LAST_PULSE_AGE_US] = s[at + _MARK_AGE_US]
            _send(s, m, at, _KIND_PULSE)
        s[_WAITING] -= 1
        at -= _MARK_WORDS

    site = s[best + _MARK_CHANNEL]
    interval_us = s[best + _MARK_VALUE_US]
    if interval_us == 0 and oldest - at == _MARK_WORDS and sites_ok != sites_ok & 1 << site:
        return
    since_us = s[_LAST_BEAT_AGE_US] - s[best + _MARK_AGE_US]
    if since_us >= s[_REFRACTORY_US] - s[_SPREAD_US]:
        if site == s[_LEADER] or since_us >= interval_us * _TAKEOVER_EIGHTHS >> 3:
            s[_LEADER] = site
            s[_LAST_BEAT_AGE_US] = s[best + _MARK_AGE_US]
            _send(s, m, best, _KIND_BEAT)


@micropython.viper
def step(s: ptr32, m: ptr32, extra: object):
    k = _FIRST_AGES
    while k <= _FIRST_AGES + _AGES_WORDS - 1:
        if s[k + 0] < _LONG_AGO_US:
            s[k + 0] += s[_HOP_US]
        k += 1
    k = s[_WAITING]
    while k:
        k -= 1
        s[_QUEUE + _MARK_AGE_US + k * _MARK_WORDS] += s[_HOP_US]

    ripe_us = 0 if m[_BUS_FLAGS] & _FLAG_FINAL else s[_WAIT_US]
    sites_ok = 0
    state = _STATE_NOISY
    site = 0
    while site < s[_SITES]:
        table = s[_SOURCES + site]
        if m[table + _TABLE_STATE] == _STATE_OK:
            sites_ok |= 1 << site
        elif m[table + _TABLE_STATE] < state:
            state = m[table + _TABLE_STATE]
        k = 0
        while k < m[table + _TABLE_COUNT]:
            mark = table + _TABLE_ROWS + k * _MARK_WORDS
            s[_MERITS + site] += m[mark + _MARK_QUALITY] - (s[_MERITS + site] >> _MERIT_MEMORY_BITS)
            if s[_PULSES] == 0 and site == s[_LEADER] and m[mark + _MARK_VALUE_US]:
                if m[mark + _MARK_AGE_US] < ripe_us:
                    ripe_us = m[mark + _MARK_AGE_US]
            _enqueue(s, m, mark)
            k += 1
        site += 1
    m[s[_SINK] + _TABLE_COUNT] = 0
    m[s[_SINK] + _TABLE_STATE] = _STATE_OK if sites_ok else state
    m[s[_SINK] + _TABLE_RATE] = m[s[_SOURCES] + _TABLE_RATE]
    while s[_WAITING] and s[_QUEUE + _MARK_AGE_US + (s[_WAITING] - 1) * _MARK_WORDS] >= ripe_us:
        _settle(s, m, sites_ok)
