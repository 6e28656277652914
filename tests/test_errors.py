import pickle

import pytest

from xgravity.errors import ConvergenceError, DataWarning, InputError, Option, Remedy


@pytest.mark.parametrize("kind", [InputError, ConvergenceError, DataWarning])
def test_remedies_print_in_pythons_terms_and_survive_a_trip_between_processes(kind):
    adding = Remedy("Add them up with ", Option("duplicates", "sum"), ", or give ", Option("by"))
    error = pickle.loads(pickle.dumps(kind("Rows repeat.", "Check the file.", adding)))
    assert error.args == (
        'Rows repeat. Check the file. Add them up with duplicates="sum", or give by=',
    )
    assert error.problem == "Rows repeat."
    assert error.remedies[1].parts[1] == Option("duplicates", "sum")
