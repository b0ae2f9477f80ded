"""Datasheet vectors, and the faults that users of these chips have reported."""

from binascii import hexlify, unhexlify

from rig import Rig, drivers, limit

from checks import close, refused
from sim.chips import ds18b20, sht4x
from sim.chips.adc import ADC
from sim.chips.ads1115 import ADS1115
from sim.chips.ds18b20 import DS18B20
from sim.chips.max31865 import MAX31865
from sim.chips.sht3x import SHT3x
from sim.chips.sht4x import SHT4x
from sim.chips.tmp117 import TMP117


def test_the_models_give_the_published_crcs():
    assert sht4x.with_crc(0xBEEF) == b"\xbe\xef\x92"
    for frame in ("50054b467fff0c101c", "e1004b467fff0c10f8"):
        assert ds18b20.with_crc(unhexlify(frame[:-2])) == unhexlify(frame)
    assert hexlify(DS18B20(float, int).scratchpad()) == b"50054b467fff0c101c"


def test_sht_0x6666_is_25_degrees():
    for sensor, model in (("sht4x", SHT4x), ("sht3x", SHT3x)):
        rig = Rig()
        rig.attach(model(rig.sense, rig.now_us, 0x45))
        driver = rig.driver(sensor, address=0x45)
        assert (rig.read(driver), driver.counts) == (25, 0x6666)


def test_sht_is_sent_a_stop_and_is_not_read_before_its_conversion_ends():
    # kfricke/micropython-sht31 pull 2, and jposada202020/MicroPython_SHT4X issue 1
    for sensor, model, command, busy_us in (
        ("sht4x", SHT4x, b"\xfd", 8300),
        ("sht3x", SHT3x, b"\x24\x00", 15_500),
    ):
        rig = Rig()
        chip = rig.attach(model(rig.sense, rig.now_us))
        chip.write(command, False)
        rig.clock.now += 200_000
        assert chip.read(6) is None
        chip.write(command, True)
        rig.clock.now += busy_us - 1
        assert chip.read(6) is None
        assert rig.read(rig.driver(sensor)) == 25


def test_sht_rejects_every_single_flipped_bit():
    rig = Rig()
    chip, driver = rig.attach(SHT4x(rig.sense, rig.now_us)), rig.driver("sht4x")
    for bit in range(48):
        reply = bytearray(b"\x66\x66\x93\xbe\xef\x92")
        reply[bit // 8] ^= 1 << bit % 8
        chip.power_on()
        chip.send = lambda count, reply=reply: bytes(reply)
        assert rig.rejection(driver) == "bad CRC"


def test_tmp117_datasheet_table_7_1():
    rig = Rig()
    rig.attach(TMP117(rig.sense, rig.now_us))
    driver = rig.driver("tmp117", grade="TMP117")
    for rig.value, word in ((-25, 0xF380), (-0.0078125, 0xFFFF), (0, 0), (25, 0x0C80), (100, 0x3200)):
        assert (rig.read(driver), driver.counts & 0xFFFF) == (rig.value, word)
    assert [limit(driver, t) for t in (50, -40, 100, 125, 150)] == [0.1, 0.15, 0.2, 0.25, 0.3]


def test_tmp117_ignores_the_offset_and_settings_in_a_used_parts_eeprom():
    rig = Rig()
    chip = rig.attach(TMP117(rig.sense, rig.now_us, eeprom={1: 0x0460, 7: 0x0100}))
    driver = rig.driver("tmp117")
    assert rig.read(driver) == 25
    chip.power_on()
    assert rig.read(driver) == 25


def test_another_chip_at_the_same_address_gives_no_sample():
    for sensor, model in (("sht4x", SHT3x), ("sht3x", SHT4x), ("ads1115", TMP117)):
        rig = Rig()
        rig.attach(model(rig.sense, rig.now_us))
        rig.rejection(rig.driver(sensor))
    rig = Rig()
    rig.attach(ADS1115([rig.sense] * 4, rig.now_us))
    assert "no TMP117" in rig.rejection(rig.driver("tmp117"))


def one_ds18b20(**keywords):
    rig = Rig()
    return rig, rig.attach(DS18B20(rig.sense, rig.now_us, **keywords)), rig.driver("ds18b20")


def test_ds18b20_datasheet_table_1_from_a_part_left_at_nine_bits():
    rig, _, driver = one_ds18b20(eeprom=b"\x4b\x46\x1f")
    for rig.value, word in (
        (125, 0x07D0),
        (85, 0x0550),
        (25.0625, 0x0191),
        (0, 0),
        (-10.125, 0xFF5E),
        (-55, 0xFC90),
    ):
        assert (rig.read(driver), driver.counts & 0xFFFF) == (rig.value, word)


def test_ds18b20_values_with_a_good_crc_that_are_no_measurement():
    for frame, reason in (
        ("50054b467fff0c10", "power-on value"),  # 85 °C: kizniche/Mycodo issue 404
        ("90014b467fff0c10", "power-on value"),  # a clone that starts at 25 °C
        ("5005a55a7fff0c10", "power-on value"),  # set up, but it missed the command to convert
        ("0000000000000000", "bus stuck low"),  # 0 °C: esphome/issues 3358
        ("ff07a55a7fff0110", "conversion failed"),  # 127.94 °C
    ):
        rig, chip, driver = one_ds18b20()
        chip.scratchpad = lambda frame=frame: ds18b20.with_crc(unhexlify(frame))
        assert reason in rig.rejection(driver)


def several_ds18b20(serials):
    rig = Rig()
    chips = [rig.attach(DS18B20(lambda t=t: t, rig.now_us, serial)) for t, serial in enumerate(serials)]
    return rig, chips, [hexlify(chip.rom).decode() for chip in chips]


def test_ds18b20_several_on_a_bus_convert_at_once_and_fail_alone():
    rig, chips, roms = several_ds18b20([1, 2, 3, 0x800000000001, 0xFFFFFFFFFFFF])
    channels = [rig.driver("ds18b20", rom=rom.upper()) for rom in roms]
    assert rig.together(*channels) == [0, 1, 2, 3, 4]
    started = rig.clock.now
    chips[1].fault = "absent"
    assert rig.together(*channels) == [0, "no answer", 2, 3, 4]
    assert rig.clock.now - started < 1_000_000
    reason = rig.rejection(channels[1])
    assert reason.startswith(roms[1] + " is not on the bus; found ")
    assert sorted(reason.split("found ")[1].split(", ")) == sorted(roms[:1] + roms[2:])


def test_ds18b20_without_a_rom_lists_those_found():
    rig, _, roms = several_ds18b20([5, 6])
    reason = rig.rejection(rig.driver("ds18b20"))
    assert "set 'rom'" in reason
    assert all(rom in reason for rom in roms)
    refused("needs a 'rom'", rig.driver, "ds18b20", rom=roms[0])


def test_ds18b20_moves_on_to_another_probe_only_with_news_of_it():
    rig, chip, driver = one_ds18b20()
    rig.read(driver)
    first = driver.serial
    chip.fault, drivers.base.Driver.news = "absent", False
    rig.attach(DS18B20(rig.sense, rig.now_us, 2))
    rig.rejection(driver)
    rig.read(driver)
    assert (driver.news, driver.serial != first) == (True, True)


def test_ds18b20_refuses_a_mistyped_or_repeated_rom():
    rig, _, (rom,) = several_ds18b20([7])
    for wrong in ("", "28ff", "zz" * 8, rom[:-1], rom[:4] + "1" + rom[5:], "10" + rom[2:], 2812):
        refused("'rom' must be", Rig().driver, "ds18b20", rom=wrong)
    rig.driver("ds18b20", rom=rom)
    refused("already used by channel 'c1'", rig.driver, "ds18b20", rom=rom.upper())


def test_max31865_datasheet_table_9_for_pt100_and_pt1000():
    for probe, ohms, mains in (("pt100", 100, 50), ("pt1000", 1000, 60)):
        rig = Rig()
        rig.attach(MAX31865(rig.sense, rig.now_us, ohms, 4 * ohms))
        driver = rig.driver("max31865", probe=probe, reference=4 * ohms, mains=mains)
        for rig.value, code in (
            (-200, 1517),
            (-100, 4936),
            (-40, 6903),
            (0, 8192),
            (100, 11346),
            (550, 24370),
        ):
            close(rig.read(driver), rig.value, absolute=0.02)
            assert driver.counts == code


def test_max31865_never_reports_minus_242_or_988_degrees():
    # adafruit/Adafruit_CircuitPython_MAX31865 issue 42: result bytes 00 00 and FF FF between good ones
    rig = Rig(value=19)
    chip, driver = rig.attach(MAX31865(rig.sense, rig.now_us)), rig.driver("max31865")
    for result, reason in ((b"\x00\x00", "probe shorted"), (b"\xff\xff", "probe open")):
        rig.steps(driver, 3)
        chip.registers[1:3] = result
        assert rig.rejection(driver) == reason
        close(rig.read(driver), 19, absolute=0.017)


def test_max31865_two_share_the_bus_and_leave_the_bias_off():
    rig = Rig()
    chips = [rig.attach(MAX31865(lambda t=t: t, rig.now_us), pin=cs) for t, cs in ((-30, 17), (60, 20))]
    for chip in chips:
        chip.select(True)  # a Pico's pins start pulled down
    cold, warm = rig.together(rig.driver("max31865", wires=3), rig.driver("max31865", cs=20, mains=60))
    close(cold, -30, absolute=0.017)
    close(warm, 60, absolute=0.018)
    assert [chip.registers[0] for chip in chips] == [0x11, 0x00]


def test_max31865_accuracy_holds_the_worst_probe_resistor_leads_and_chip():
    for name, at_zero, slope, temperatures in (
        ("AA", 0.1, 0.0017, (0, 150)),
        ("A", 0.15, 0.002, (-30, 0, 300)),
        ("B", 0.3, 0.005, (-50, 0, 500)),
        ("C", 0.6, 0.01, (-196, 0, 599)),
    ):
        rig = Rig()
        chip = rig.attach(MAX31865(rig.sense, rig.now_us, reference=430 * 0.999))
        code = chip.code
        chip.code = lambda code=code: code() + 16 + 38  # 0.05 % of full scale, and 0.5 Ω
        driver = rig.driver("max31865", accuracy_class=name, element="wire", wires=2, lead_ohms="0.5")
        for t in temperatures:
            rig.value = t + at_zero + slope * abs(t)
            error = rig.read(driver) - t
            assert error - 0.02 <= limit(driver, t) < 1.2 * error, (name, t, error)
    good, poor = (Rig().driver("max31865", accuracy_class=name, element="wire") for name in "AC")
    assert limit(good, -100) == limit(poor, -100)


def test_max31865_refuses_what_cannot_be_right():
    refused("check 'probe'", Rig().driver, "max31865", probe="pt1000", reference=430)
    refused("check 'probe'", Rig().driver, "max31865", reference=4300)
    refused("'lead_ohms' is missing", Rig().driver, "max31865", wires=2)


def test_die_follows_the_sdk_formula_and_owns_up_to_its_reference():
    rig = Rig()
    chip, driver = rig.attach(ADC(lambda: 0.706), pin=4), rig.driver("die")
    close(rig.read(driver), 27, absolute=0.24)
    chip.reference = 3.3 * 0.97
    assert 12 < 27 - rig.read(driver) < limit(driver, 27)
    refused("only on a Pico", Rig("esp32").driver, "die")
