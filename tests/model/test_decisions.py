import orjson

from leasestream.model.decisions import json_lines


def test_no_text_in_a_record_can_break_its_line():
    texts = ['},{"type":', '\\"},{"type":"lease"}', "a\nb\r", "\\"]
    records = [
        {"type": "connection", "client": text, "assignments": [{"facility": text}] * 2} for text in texts
    ]
    assert list(map(orjson.loads, json_lines(records).splitlines())) == records
    assert json_lines([]) == b""
