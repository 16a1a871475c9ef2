//! A router's policy, played by a program.

use std::sync::Arc;

use serde::Serialize;
use unet_actors::{FlightPlan, FlightRequest, PolicyContext, Route, RouterPolicy, Rules};
use unet_protocol::{ActorId, Span, Time};

use super::Session;
use super::calls::{Call, RunView, text};
use super::events::Event;
use super::life::{Context, Life, Part, Reply, common_calls, result};

/// The events that a program's policy may ask for.
pub(super) const HOOKS: [&str; 4] = ["request", "routes", "choose", "cleared"];

#[derive(Serialize)]
pub(super) struct RouteView {
    nodes: Vec<String>,
    snets: Vec<String>,
    length_m: f64,
}

impl RouteView {
    fn new(view: RunView<'_>, route: &Route) -> Self {
        Self { nodes: route.nodes.clone(), snets: view.names(&route.sectors), length_m: route.length_m }
    }
}

#[derive(Serialize)]
pub(super) struct PlanView {
    #[serde(flatten)]
    route: RouteView,
    start_s: Time,
    arrival_s: Time,
}

impl PlanView {
    fn new(view: RunView<'_>, plan: &FlightPlan) -> Self {
        Self { route: RouteView::new(view, &plan.route), start_s: plan.start, arrival_s: plan.arrival }
    }
}

/// What a program has answered to one event.
#[derive(Default)]
struct Choices {
    routes: Vec<Route>,
    plan: usize,
}

struct Consultation<'a, 'b> {
    cx: &'a mut PolicyContext<'b>,
    choices: Choices,
}

impl Consultation<'_, '_> {
    fn execute_own(&mut self, call: Call, view: RunView<'_>) -> Reply {
        let cx = &mut *self.cx;
        match call {
            Call::Serve { flight, rank } => cx.serve(flight, rank),
            Call::SetTimer { after_s, body } => cx.set_timer(Span::from_secs(after_s), &text(&body)),
            Call::Request { flight } => return result(cx.request(flight)),
            Call::ShortestRoutes { flight, count, avoid } => {
                let request = cx.request(flight).ok_or("this router has no request of that flight")?;
                let avoid: Vec<_> = avoid.iter().map(|[from, to]| [from.as_str(), to.as_str()]).collect();
                for node in avoid.as_flattened() {
                    view.rules.air.graph().known_node(node)?;
                }
                let routes = cx.shortest_routes(&request, count, &avoid);
                return result(Vec::from_iter(routes.iter().map(|route| RouteView::new(view, route))));
            }
            Call::UseRoutes { routes } => {
                self.choices.routes =
                    routes.iter().map(|nodes| cx.route_through(nodes)).collect::<Result<_, _>>()?;
            }
            Call::UsePlan { index } => self.choices.plan = index,
            _ => return Err("a policy cannot make this call".into()),
        }
        Ok(None)
    }
}

impl Context for Consultation<'_, '_> {
    fn actor(&self) -> ActorId {
        self.cx.me()
    }

    fn clock(&self) -> Time {
        self.cx.now()
    }

    fn shared_rules(&self) -> Arc<Rules> {
        self.cx.rules().clone()
    }

    fn execute(&mut self, call: Call, view: RunView<'_>) -> Reply {
        common_calls!(self.cx, call, view, |call| self.execute_own(call, view))
    }

    fn end_run(&mut self, error: String) {
        self.cx.abort(error);
    }
}

pub(super) struct ProgramPolicy {
    life: Life,
    session: Arc<Session>,
}

impl ProgramPolicy {
    pub fn new(session: Arc<Session>) -> Self {
        Self { life: Life::new(session.clone(), Part::Policy), session }
    }

    fn wants(&self, hook: &str) -> bool {
        self.session.ready.policy.iter().flatten().any(|wanted| wanted == hook)
    }

    fn consult<'a>(
        &mut self,
        cx: &mut PolicyContext<'_>,
        event: impl FnOnce(RunView<'_>) -> Event<'a>,
    ) -> Choices {
        let mut consultation = Consultation { cx, choices: Choices::default() };
        self.life.dispatch(&mut consultation, event);
        consultation.choices
    }
}

impl RouterPolicy for ProgramPolicy {
    fn request(&mut self, request: &FlightRequest, cx: &mut PolicyContext<'_>) {
        if self.wants("request") {
            self.consult(cx, |_| Event::Request { request });
        } else {
            cx.serve(request.flight, 0.0);
        }
    }

    fn timer(&mut self, body: &str, cx: &mut PolicyContext<'_>) {
        self.consult(cx, |_| Event::Timer { body });
    }

    fn routes(&mut self, request: &FlightRequest, cx: &mut PolicyContext<'_>) -> Vec<Route> {
        if !self.wants("routes") {
            return Vec::new();
        }
        self.consult(cx, |_| Event::Routes { request }).routes
    }

    fn choose(&mut self, request: &FlightRequest, plans: &[FlightPlan], cx: &mut PolicyContext<'_>) -> usize {
        if !self.wants("choose") {
            return 0;
        }
        let event = |view: RunView<'_>| Event::Choose {
            request,
            plans: plans.iter().map(|plan| PlanView::new(view, plan)).collect(),
        };
        self.consult(cx, event).plan
    }

    fn cleared(&mut self, request: &FlightRequest, plan: &FlightPlan, cx: &mut PolicyContext<'_>) {
        if self.wants("cleared") {
            self.consult(cx, |view| Event::Cleared { request, plan: PlanView::new(view, plan) });
        }
    }
}
