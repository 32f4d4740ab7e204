"""The least that a replay could do: read each line as JSON, and write it again."""

import json
import sys


def copy(source: str, target: str) -> None:
    with open(source, encoding="utf-8") as lines, open(target, "w", encoding="utf-8") as out:
        for line in lines:
            out.write(json.dumps(json.loads(line)) + "\n")


if __name__ == "__main__":
    copy(*sys.argv[1:])
