"""Power, noise and propagation, which drawn and written-out networks share."""

from typing import Annotated

from ..values import Area, ChoiceOrFunction, Model, Number, Ranged, Watts, choice, number_or_range, setting


class RadioSettings(Model):
    max_power_w: Watts = setting(1.0, "A UE's power budget over all its links.")
    backhaul_scale: Annotated[Ranged, number_or_range(0, 1e6)] = setting(
        1.0, "Multiplies every backhaul capacity."
    )
    noise_dbw_per_hz: Annotated[Ranged, number_or_range(-300, -50)] = setting(-190.0, "Noise density.")
    path_loss: Annotated[ChoiceOrFunction, choice("power_law", "3gpp", "tr38901", or_function=True)] = (
        setting("power_law", "`power_law`, `3gpp` (TR 36.814), `tr38901` or a function.")
    )
    path_loss_exponent: Annotated[Ranged, number_or_range(0, 10)] = setting(3.7, "Of `power_law`.")
    macro_shadowing_db: Number | None = setting(
        None, "Deviation of shadowing towards macrocells. Unset: the path loss's own, or 0.", ge=0, le=30
    )
    small_cell_shadowing_db: Number | None = setting(
        None, "The same towards picocells and relays.", ge=0, le=30
    )
    fading: Annotated[str, choice("rayleigh", "jakes", "none")] = setting(
        "rayleigh", "`rayleigh`, `jakes` or `none`. With a `gains_file` the default is `none`."
    )
    area_m: Area = setting((3000.0, 3200.0), "Width and height round the macrocells, for cells and movement.")
