import pytest

from tests.support.browser import running_chromium, visiting


# Not for the session: Playwright keeps an event loop running, which other tests must not meet.
@pytest.fixture(scope="module")
def browser():
    with running_chromium() as browser:
        yield browser


@pytest.fixture
def page(browser, stack):
    """Signed in as the admin."""
    with visiting(browser, stack.url, stack.key) as page:
        yield page
