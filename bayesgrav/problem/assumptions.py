"""The prior probabilities of the default model. The report's methods paragraph prints them."""

import numpy as np

ANY_BODY = 0.5
"""That there is a body at all. Kinds of body share it equally, and n bodies go as 1/n!."""

GEOLOGY = 0.5
"""That other geology lies around the body. It comes with a level and a slope."""

PLAIN_TRENDS = {"none": 0.5, "constant": 0.25, "linear": 0.25}
"""Of each trend, where there is no other geology."""

GEOLOGY_RATIOS = 0.5 * 1.5 ** np.arange(21)
"""The RMS of other geology about its best plane, over the white noise's. All are equally likely."""

OUTLIER, MOST_OUTLIERS = 0.01, 2
"""That a reading is a blunder, which is uniform over twice the span of the data.

In a large survey it is less, so that no more are expected in all, or the tail of plain white noise
would be taken for blunders.
"""

UNEVEN_DENSITY = 0.05
"""The sd of the log of a real body's centroid depth, about that of the uniform body that fits it.

It applies where free shapes stand in for a real body, and was fitted on synthetic ones.
"""

TARGET_REACH = 0.1
"""How far a body may lie from the target that the user names, as a share of the survey's length."""

DEEPEST, FADING = 0.28, 12
"""The share of the survey's length beyond which the prior of a depth fades, and as what power.

A deeper body's anomaly is about as broad as the survey, and so is background by definition. Both
were chosen by the interval score of the depth, on synthetic bodies in real ground.
"""

DEEPEST_TOP = DEEPEST / np.sqrt(3)
"""The same for a top. A pipe's anomaly is √3 times as wide as that of a level rod at its top."""

GEOLOGY_POWER = 1.5
"""The variogram of other geology grows as this power of distance.

It lies between Brownian motion's 1 and the thin plate's 2, and had most evidence on real surveys.
"""

STANDS_OUT = 6.0
"""Among other geology, bodies are counted only if each one's anomaly is so many times its RMS.

A lesser one is part of that geology.
"""
