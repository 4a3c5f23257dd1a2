"""The Processing provider. Algorithm modules import no library but QGIS until they run."""
