"""Reads a running site's /metrics."""

import urllib.request

from prometheus_client.parser import text_string_to_metric_families


def metric(port, name, key=None):
    """The value of the sample with that name and label `key`, or None."""
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with opener.open(f"http://127.0.0.1:{port}/metrics", timeout=30) as answer:
        families = text_string_to_metric_families(answer.read().decode())
    samples = (sample for family in families for sample in family.samples)
    return next((s.value for s in samples if (s.name, s.labels.get("key")) == (name, key)), None)
