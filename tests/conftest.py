import pytest

pytest.register_assert_rewrite("tests.ledgers")


@pytest.fixture
def write(tmp_path):
    """Save a ledger, and give its path."""

    def save(text, name="main.beancount"):
        path = tmp_path / name
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return path

    return save
