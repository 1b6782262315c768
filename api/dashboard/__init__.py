"""The dashboard. Jinja draws each page, and the modules in `static/js` keep it live and act through the API."""
