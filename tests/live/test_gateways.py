import json
import random
import time

import pytest
import wearline as wl
from monitoring import PLANT
from wearline.live._inbox import InboxReader, InboxWriter, Message
from wearline.live.gateways._sparkplug import payload_class

SECONDS, ISO = 1_760_000_400, "2025-10-09T09:00:00Z"
TELEGRAF = {"name": "press", "tags": {"host": "gw"}, "fields": {"wear": 2.5, "temp": 60}, "timestamp": SECONDS}
DATA_VALUE = {"Value": 2.5, "SourceTimestamp": ISO}
# The signal, the topic and the message. Each holds a reading of 2.5 at the same time.
MESSAGES = [
    ("press.wear", "telegraf", TELEGRAF),
    ("press.wear", "telegraf", {"metrics": [TELEGRAF]}),
    ("press.wear", "telegraf", TELEGRAF | {"timestamp": SECONDS * 1000}),
    (None, "telegraf", TELEGRAF | {"tags": {"machine": "M1"}, "fields": {"wear": 2.5}}),
    ("press.wear", "telegraf", f"press,host=gw wear=2.5,temp=60i {SECONDS}000000000"),
    ("big press.wear", "t", f'big\\ press,site=a\\,b note="x=1, y",wear=2.5,on=t {SECONDS}000000000'),
    (
        "Press.Wear",
        "kep",
        {"timestamp": 1, "values": [{"id": "C.Press.Wear", "v": 2.5, "q": True, "t": SECONDS * 1000}]},
    ),
    ("press/_historian/wear", "umh/v1/acme/press/_historian/wear", {"timestamp_ms": SECONDS * 1000, "value": 2.5}),
    ("Wear", "opcua", {"MessageType": "ua-data", "Messages": [{"Payload": {"Wear": DATA_VALUE}}]}),
    ("Wear", "opcua", {"Timestamp": ISO, "Payload": {"Wear": {"Type": 11, "Body": 2.5}}}),
    ("SENSOR/ADS1115/A0", "tele/press/SENSOR", {"Time": ISO, "ADS1115": {"A0": 2.5, "A1": 7}, "TempUnit": "C"}),
    ("press/strength", "zigbee2mqtt/press", {"strength": 2.5, "linkquality": 80, "last_seen": ISO}),
    (None, "wear", {"id": 17, "machine": "M1", "unit": "mm", "value": 2.5, "time": SECONDS * 1000}),
]


def encoded(payload):
    return (
        payload
        if isinstance(payload, bytes)
        else (payload if isinstance(payload, str) else json.dumps(payload)).encode()
    )


def after(*messages, plant=PLANT, **settings):
    said = []
    monitor = wl.Monitor(plant, on_problem=said.append, **settings)
    monitor._intake.take(
        [Message(topic, encoded(own), time.time() + k / 100) for k, (topic, own) in enumerate(messages)]
    )
    update = monitor.update()
    return update, {kind: n for kind, n in update.counts.items() if n}, said


@pytest.mark.parametrize(("signal", "topic", "payload"), MESSAGES)
def test_each_gateways_message_gives_the_reading_and_its_time(signal, topic, payload):
    update, counts, _ = after((topic, payload), plant=PLANT.replace_machine("M1", signal=signal))
    assert (update["M1"].level, update.time, counts["readings"]) == (2.5, pytest.approx(SECONDS / 3600, abs=1e-6), 1)
    assert not counts.keys() - {"readings", "unknown_machine"}


@pytest.mark.parametrize(("topic", "payload"), [("hall/M1/wear", "2.5"), ("z/M1", {"wear": 2.5}), ("t", "M1 wear=2.5")])
def test_a_reading_without_a_time_is_stamped_on_arrival(topic, payload):
    update, *_ = after((topic, payload))
    assert (update["M1"].level, update.time * 3600) == (2.5, pytest.approx(time.time(), abs=60))


def test_a_local_time_is_in_the_plants_zone():
    plant = PLANT.replace(timezone="Europe/Berlin")
    update, *_ = after(("tele/M1/SENSOR", {"Time": "2025-10-09T11:00:00", "ADC": {"A0": 2.5}}), plant=plant)
    assert update.time == pytest.approx(SECONDS / 3600, abs=1e-6)


@pytest.mark.parametrize(
    "payload",
    [
        {"values": [{"id": "M1", "v": 0, "q": False, "t": SECONDS * 1000}]},
        {"Payload": {"M1": DATA_VALUE | {"StatusCode": 0x80000000}}},
        {"Payload": {"M1": {"StatusCode": {"Code": 0x40000000, "Symbol": "Uncertain"}, "Value": 9}}},
        {"machine": "M1", "value": 9, "quality": "Bad", "time": ISO},
        {"value": 9, "quality": "Bad"},
        'M1 wear=9,Quality="The operation failed. StatusBad (0x80000000)"',
    ],
)
def test_bad_quality_is_counted_and_not_used(payload):
    assert after(("hall/M1", payload))[1] == {"bad_quality": 1}


def test_one_bad_element_leaves_the_rest_of_its_array():
    flat = [
        {"time": 1, "machine": "M1", "value": 1},
        7,
        {"time": 1, "machine": "M2", "value": "x"},
        {"time": 2, "M2": 2},
    ]
    assert after(("wear", flat))[1] == {"readings": 2, "malformed": 2}
    assert after(("kep", {"values": [{"id": "M1", "v": 1}, None, {"id": "M2", "v": 2}]}))[1] == {
        "readings": 2,
        "malformed": 1,
    }


def test_tags_give_a_buffers_level_and_a_running_state():
    plant = PLANT.replace_machine("M1", signal="wear", buffer_signal="queue", running_signal="on")
    messages = [("p/wear", "1"), ("p/queue", "4"), ("p/on", "false"), ("p/on", "true")]
    stopped, running = (after(*messages[:count], plant=plant)[0]["M1"] for count in (3, 4))
    assert [(own.level, own.buffer_level, own.down) for own in (stopped, running)] == [(1, 4, True), (1, 4, False)]


def test_two_tags_for_one_machine_are_refused_and_not_mixed():
    _, counts, said = after(("z/M1", {"wear": 1, "temperature": 60}), ("z/M2", {"wear": 2}))
    assert (counts, 'could be the signal of "M1"' in said[0]) == ({"readings": 1, "malformed": 2}, True)


@pytest.mark.parametrize("moment", ["1e999", "-1e999", "nan", 1e308, "0001-01-01T00:00:00+14:00"])
def test_an_absurd_time_is_counted(moment):
    update, counts, _ = after(("hall/M1", {"value": 1, "time": ISO}), ("hall/M1", {"value": 2, "time": moment}))
    assert (update["M1"].level, sum(counts.values())) == (1, 2)


def test_a_devices_message_from_a_pipe_and_a_machine_that_is_never_heard():
    plant = PLANT.replace_machine("M1", signal="wear", running_signal="run")
    monitor = wl.Monitor(plant, on_problem=print)
    monitor.feed({"last_seen": 1000 * (SECONDS + 3600 * k), "wear": k / 2, "run": "ON"} for k in range(13))
    update = monitor.update()
    assert (update.time, update["M1"].level, update["M2"].silent) == (pytest.approx(SECONDS / 3600 + 12), 6, True)


def test_a_format_overrules_the_guess():
    payload = {"values": [1, 2], "wear": 2.5}
    plant = PLANT.replace_machine("M1", signal="wear")
    assert [after(("a", payload), plant=plant, format=own)[1].get("readings") for own in ("auto", "topic")] == [None, 1]


def sparkplug(kind, seq, *metrics, at=0):
    payload = payload_class()(seq=seq, timestamp=1000 * (SECONDS + at))
    for metric in metrics:
        payload.metrics.add(**metric)
    return f"spBv1.0/hall/{kind}/edge", payload.SerializeToString()


BIRTH = sparkplug(
    "NBIRTH",
    254,
    {"name": b"bdSeq", "long_value": 3},
    {"name": b"M1/wear", "alias": 1, "datatype": 10, "double_value": 1},
    {"name": b"M2/wear", "alias": 2, "datatype": 3, "int_value": 0},
)


def test_sparkplugs_aliases_gaps_nulls_and_deaths():
    bad = {"keys": [b"Quality"], "values": [{"int_value": 500}]}
    messages = [
        BIRTH,
        sparkplug("NDATA", 255, {"alias": 1, "double_value": 1.5}, at=1),
        sparkplug("NDATA", 0, {"alias": 2, "int_value": 2**32 - 1}, {"alias": 1, "is_null": True}, at=2),
        sparkplug(
            "NDATA", 4, {"alias": 9, "double_value": 7}, {"alias": 1, "double_value": 7, "properties": bad}, at=3
        ),
        sparkplug("NDEATH", 0, {"name": b"bdSeq", "long_value": 2}),
    ]
    update, counts, _ = after(*messages, silence=100)
    assert counts == {"readings": 4, "bad_quality": 2, "missed": 3, "no_birth": 1}
    assert [(own.level, own.silent) for own in update.machines] == [(1.5, False), (-1, False)]
    dead, *_ = after(*messages, sparkplug("NDEATH", 0, {"name": b"bdSeq", "long_value": 3}), silence=100)
    assert [own.silent for own in dead.machines] == [True, True]


def test_births_outlive_a_restart(tmp_path):
    for topic, payload in (BIRTH, sparkplug("NDATA", 255, {"alias": 1, "double_value": 1.5}, at=1)):
        with wl.Monitor(PLANT, state=tmp_path / "state", on_problem=print) as monitor:
            monitor._intake.take([Message(topic, payload, time.time())])
            monitor.save()
            level = monitor.update()["M1"].level
    assert level == 1.5


def test_oversized_and_deep_messages_are_counted():
    deep = ['{"a":' * depth + "1" + "}" * depth for depth in (30, 100_000)]
    assert after(*(("hall/M1", own) for own in [*deep, "[" * 500_000, "M1 " + "a=1," * 100_000]))[1] == {"oversized": 4}


def test_an_inbox_keeps_what_is_whole_when_its_end_is_torn(tmp_path):
    for payloads in ([b"1", b"2", b"3"], [b"4", b"5" * 2**21]):
        writer = InboxWriter(tmp_path, 0)
        for payload in payloads:
            writer.add(b"wear", payload)
        writer._lock.close()
    first = min(tmp_path.glob("*.messages"))
    first.write_bytes(first.read_bytes()[:-2])
    reader = InboxReader(tmp_path, 0, 0)
    assert [own.payload[:1] for own in reader.read() + reader.read()] == [b"1", b"2", b"4", b"5"]
    assert reader.skipped_bytes > 0


ODD_VALUES = [None, True, -1, 0, 1e308, -1e308, 10**400, 1e-320, float("nan"), float("inf"), "", "x", "1e999", "\ud800"]
ODD_VALUES += [
    "\0",
    "repair",
    "9999-99-99T99:99",
    "0001-01-01T00:00:00+14:00",
    "²",
    [],
    {},
    [[1]],
    {"Value": {}},
    2**63,
]


def mutated(value, generator):
    if generator.random() < 0.12:
        return generator.choice(ODD_VALUES)
    if isinstance(value, dict):
        return {key: mutated(own, generator) for key, own in value.items() if generator.random() > 0.05}
    return [mutated(own, generator) for own in value] if isinstance(value, list) else value


@pytest.mark.parametrize("format", ["auto", "table", "telegraf", "influx", "kepware", "opcua", "sparkplug", "topic"])
@pytest.mark.parametrize("count", [2000, pytest.param(40_000, marks=pytest.mark.long)])
def test_no_message_crashes_the_monitor(format, count):
    generator, seeds = random.Random(count), [own[1:] for own in MESSAGES] + [BIRTH, ("hall/M2/wear", "2.5")]
    for _ in range(count // 100):
        plant, messages = PLANT.replace_machine("M1", signal=generator.choice(MESSAGES)[0]), []
        for topic, payload in generator.choices(seeds, k=100):
            data = bytearray(encoded(json.dumps(mutated(payload, generator)) if isinstance(payload, dict) else payload))
            for _ in range(generator.choice([0, 0, 1, 4])):
                at = generator.randrange(len(data))
                data[at : at + generator.randrange(3)] = generator.choice(
                    [generator.randbytes(1), data[at // 2 : at + 1]]
                )
            messages.append((topic, bytes(data)))
        update, counts, _ = after(*messages, plant=plant, format=format)
        assert counts and json.dumps(update.to_dict(), allow_nan=False)
