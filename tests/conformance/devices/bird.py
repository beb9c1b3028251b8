from tests.platforms.bird.live import lone_router as router

__all__ = ["router"]
