from support.web import api_for, with_assay


async def test_a_question_with_no_sense_is_refused_and_not_answered_with_nothing(lab):
    lab.watch()
    async with api_for(with_assay(lab)) as (_, api):
        for route, cause in {
            "/runs?before=nothing": "no run 'nothing'",
            "/runs/last/signals?start_min=2&end_min=1": "start_min (2) is after end_min (1)",
            "/logbook?until=9999-12-31T23:59:59-14:00": "out of range",
        }.items():
            response = await api.get(route)
            assert response.status_code == 400
            assert cause in response.json()["error"]
        assert len((await api.get("/runs?before=hplc-000003")).json()) == 2
        assert (await api.get("/logbook?until=2000-01-01T00:00:00Z")).json() == []
