# microbeat routine pantompkins --rate 250 > made.py
from array import array

from made import detector

r_wave = [2000 + 150 * max(0, 6 - abs(i - 100)) for i in range(200)]
block, beats = array("H", r_wave), array("i", [0] * 8)
for _ in range(10):
    for k in range(detector.feed(block, beats)):
        print("R wave at sample", beats[k])
