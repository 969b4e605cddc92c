from array import array

from ubeat.routines import TemplateMatch

beat = [0, 3, 9, 4, -12, -5, 6, 2]  # or cut one from a recording: microbeat routine match
block = array("h", [2000] * 100)
for start, size in ((20, 5), (70, 40)):
    block[start : start + 8] = array("h", [2000 + size * count for count in beat])
scores = array("h", block)
TemplateMatch(beat).feed(block, scores)
print("beats end at", [i for i, score in enumerate(scores) if score > 950])
