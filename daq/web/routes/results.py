"""A campaign's results to look at, and to take away: its workbook and its labels."""

from typing import Annotated

from fastapi import Query, Request, Response
from fastapi.concurrency import run_in_threadpool

from daq.documents.labels import LabelSheet
from daq.documents.results import CampaignRounds, MaterialComparison
from daq.queries.campaign_data import CampaignData
from daq.queries.campaigns import stored_campaign
from daq.queries.materials import compare_materials
from daq.queries.rounds import specimen_rounds
from daq.web.context import StoreReader, Web, Who
from daq.web.inputs import Label, require_campaign
from daq.web.labels import label_sheet
from daq.web.responses import DownloadResponse, download
from daq.web.routing import router
from daq.wording import file_stem

viewer = router("viewer", "Results")
ROUTERS = (viewer,)


@viewer.get("/results")
def results(reader: StoreReader, campaign: Label) -> CampaignRounds:
    """Each specimen's value in each round, with its hours of exposure."""
    return {"specimens": specimen_rounds(CampaignData.stored(reader, campaign))}


@viewer.get("/materials")
def materials(reader: StoreReader, campaign: Label) -> MaterialComparison:
    """Each material's life, and its ratio to that of the first."""
    return {"properties": compare_materials(CampaignData.stored(reader, campaign))}


@viewer.get("/labels")
def labels(
    request: Request,
    web: Web,
    reader: StoreReader,
    campaign: Label,
    specimen: Annotated[list[Label] | None, Query(max_length=2000)] = None,
) -> LabelSheet:
    """A label with a QR code for each of these specimens, or for all."""
    stored = stored_campaign(reader, campaign)
    return label_sheet(web.station.lab, stored, specimen or [], str(request.base_url))


@viewer.get("/workbook", response_class=DownloadResponse)
async def workbook(web: Web, who: Who, reader: StoreReader, campaign: Label) -> Response:
    """The campaign's data as one Excel workbook, as `sunsoak export NAME.xlsx` writes it."""
    await run_in_threadpool(require_campaign, reader, campaign)
    content = await web.reporter.workbook(campaign)
    what = f"downloaded the workbook of {campaign}"
    await web.auditor.enter_download(who, "workbook", what, campaign)
    return download(content, f"{file_stem(campaign) or 'workbook'}.xlsx")
