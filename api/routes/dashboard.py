"""The dashboard's pages. They are no part of the public interface."""

from api.dashboard.assets import routes as assets
from api.dashboard.fleet_pages import routes as fleet_pages
from api.dashboard.flow_pages import routes as flow_pages
from api.dashboard.log_pages import routes as log_pages
from api.dashboard.submit_pages import routes as submit_pages

__all__ = ["assets", "fleet_pages", "flow_pages", "log_pages", "submit_pages"]
