import dataclasses

from hwcal.schemas.inputs import Reading
from hwlib.readers import ReadOptions


def test_every_reading_flag_is_a_config_key():
    assert list(Reading.model_fields) == [field.name for field in dataclasses.fields(ReadOptions)]
