"""The report's last chapter: parameters, limits and the audit trail."""
