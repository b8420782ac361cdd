"""Gives the examples in docstrings their imports."""

import numpy as np
import pytest

import seiscube as sc


@pytest.fixture(autouse=True)
def _example_names(doctest_namespace):
    doctest_namespace.update(np=np, sc=sc)
