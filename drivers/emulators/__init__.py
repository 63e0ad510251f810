"""Stand-ins for instruments.

The scopes and the meter share no decoding code with the drivers that they test. The serial ADC
shares `serial_adc/protocol.py` with its driver.
"""

_SCOPES = (
    "rigol-ds1000z",
    "rigol-mso5000",
    "rigol-dho",
    "siglent-sds1000x-e",
    "siglent-sds2000x",
    "siglent-sds2000x-hd",
    "tektronix-mso5",
    "tektronix-mdo",
    "tektronix-dpo2000",
    "tektronix-tbs",
    "lecroy",
    "keysight-infiniium",
    "keysight-infiniivision",
    "rohde-schwarz-rtb",
    "red-pitaya",
)

# The module whose `serve(options)` stands in for each model, with its `quirks(model)`.
MODELS = dict.fromkeys(_SCOPES, "scopes") | {
    "serial-adc": "serial_adc",
    "keysight-34465a": "dmm",
    "dmm": "dmm",
}
