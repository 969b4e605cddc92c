# microbeat routine bandpass --rate 250 --band 5-15 > made.py
import math
from array import array

from made import band

block, out = array("H", [0] * 250), array("i", [0] * 250)
for hz in (1, 9, 50):
    for i in range(250):
        block[i] = 30000 + round(1000 * math.sin(2 * math.pi * hz * i / 250))
    band.feed(block, out)
    print(hz, "Hz comes out with a peak of", max(out[125:]))
