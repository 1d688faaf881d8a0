"""The base of every model that the master sends."""

from pydantic import BaseModel, ConfigDict


class Model(BaseModel):
    """Ignores fields that it does not know, so that an old client reads a newer master."""

    model_config = ConfigDict(defer_build=True)
