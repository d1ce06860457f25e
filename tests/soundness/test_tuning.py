"""The reference makes the same choices as the C only if their tuned numbers are equal."""

import re

from tubegen._emission.render import resources
from tubegen._reference import tuning


def test_the_reference_has_the_tuned_numbers_of_the_c():
    headers = "reach/tg_tuning.h", "include/tg_private_reach.h"
    text = "".join((resources() / "runtime_c" / header).read_text() for header in headers)
    defined = dict(re.findall(r"(?m)^#define TG_(\w+) (?:TG_REAL\()?(\d[^\s)]*)\)?$", text))
    numbers = {name: value for name, value in vars(tuning).items() if name.isupper()}
    in_c = {name: defined[name] for name in numbers}
    assert numbers == {k: float.fromhex(v) if "x" in v else float(v) for k, v in in_c.items()}
