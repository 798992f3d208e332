"""Settings, read from SEQTRIAL_* environment variables."""

from ipaddress import ip_network
from pathlib import Path

from pydantic import Field, SecretStr, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict


class Settings(BaseSettings):
    model_config = SettingsConfigDict(
        env_prefix="SEQTRIAL_", env_ignore_empty=True, hide_input_in_errors=True
    )

    database_url: str = "sqlite:///seqtrial.db"
    demo_file: Path = Path("seqtrial-demo.db")
    public_url: str | None = Field(None, pattern=r"^https?://[^/\s]+/?$")
    session_idle_minutes: int = Field(30, ge=1, le=10_080)
    session_hours: int = Field(12, ge=1, le=720)
    dask_scheduler: str | None = None
    job_processes: int | None = Field(None, ge=1, le=256)
    job_lease_seconds: int = Field(20, ge=3, le=3600)
    secret_key: SecretStr | None = Field(None, min_length=32)
    redcap_poll_seconds: int = Field(60, ge=1, le=86_400)
    trusted_proxies: str | None = None
    log_all_requests: bool = False
    metrics_token: SecretStr | None = Field(None, min_length=16)

    @field_validator("trusted_proxies")
    @classmethod
    def _networks(cls, text: str | None) -> str | None:
        """Uvicorn would take a misspelt address for a name, and quietly trust nobody."""
        for part in text.split(",") if text else ():
            try:
                ip_network(part.strip())
            except ValueError:
                raise ValueError("List addresses or networks, as in 10.0.0.5,10.1.0.0/16") from None
        return text

    def address(self, otherwise: str) -> str:
        """What links start with."""
        return (self.public_url or otherwise).rstrip("/")

    def for_demo(self) -> "Settings":
        """The demo never touches the database of real trials."""
        return self.model_copy(update={"database_url": f"sqlite:///{self.demo_file}"})

    @property
    def is_demo(self) -> bool:
        return self.database_url == self.for_demo().database_url
