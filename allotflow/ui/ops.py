"""The pages for those who watch the nightly runs."""

from fastapi import APIRouter

router = APIRouter(prefix="/nights")
