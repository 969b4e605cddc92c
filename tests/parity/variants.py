"""Profiles that use the options and the hops which the shipped ones leave out."""

from dataclasses import replace

from microbeat.profiles import load_profile, shipped_versions


def _variant(name, label, hop_s=None, first=(), **changes):
    """`changes` has new options by kind of stage; None removes one."""
    profile = load_profile(name)
    stages = [{**stage, **changes.get(stage["kind"], {})} for stage in profile.stages]
    stages = [{k: v for k, v in stage.items() if v is not None} for stage in stages]
    hop_s = hop_s or profile.hop_s
    return replace(profile, name=f"{name}, {label}", hop_s=hop_s, stages=(*first, *stages))


VARIANTS = [
    # Stored plans still name the stages of this one.
    replace(shipped_versions("piezo")[-1], name="piezo, 0.1.0"),
    replace(load_profile("breath"), name="breath, unrepaired", repair=False, breath_rate=None),
    replace(load_profile("ecg", heart_rate=(60, 75)), name="ecg, narrow range"),
    _variant("ecg", "long hops", 0.6, report={"rate_beats": 32, "least_beats": 9}),
    _variant(
        "pulse",
        "interpolated after a filter",
        first=[{"kind": "resample", "name": "slow", "rate_hz": 20}],
        pantompkins={"sensor": "derivative"},
    ),
    _variant("pulse", "short hops", 0.05, report={"rate_beats": 1, "least_beats": 1}),
    replace(shipped_versions("pulse")[1], name="pulse, 0.1.0"),
    _variant("pulse", "thresholds", pantompkins={"decide": None}),
    _variant("imu", "short hops", 0.04, breath={"double_integration": True, "beats": None}),
    _variant("piezo", "long hops", 0.5, whiten={"order": 3}, normalise={"motion_ratio": None}),
    _variant("speckle", "fixed window", 0.2, hamming={"standard": None, "length_s": 0.3}),
]
