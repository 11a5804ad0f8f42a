"""[approximations]: proxies, the replicating portfolio and closed forms."""
