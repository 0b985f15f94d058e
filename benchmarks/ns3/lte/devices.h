// Sets ns-3's LTE module up for a network. There is no core network and no IP, and so no socket of any kind.

#pragma once

#include "network.h"
#include "split_bearer.h"

#include <ns3/boolean.h>
#include <ns3/config.h>
#include <ns3/constant-position-mobility-model.h>
#include <ns3/double.h>
#include <ns3/lte-enb-net-device.h>
#include <ns3/lte-enb-phy.h>
#include <ns3/lte-helper.h>
#include <ns3/propagation-loss-model.h>
#include <ns3/spectrum-channel.h>
#include <ns3/string.h>
#include <ns3/uinteger.h>

// Carriers are numbered in steps of 100 kHz. The downlink carries only grants and acknowledgements. Each
// station has a narrow one of its own, so that it loses nothing and costs little to simulate.
constexpr int FIRST_UPLINK_CARRIER = 18100;
constexpr int UPLINK_SPACING = 200;
constexpr int DOWNLINK_SPACING = 15;
constexpr int N_DOWNLINK_CARRIERS = 39;
constexpr int DOWNLINK_BLOCKS = 6;
constexpr double DOWNLINK_LOSS_DB = 80;
constexpr double MAX_LOSS_DB = 1000; // A pair without a loss of its own lies beyond it.
constexpr int MAX_CONNECTING_MS = 2000;

struct Devices
{
    ns3::Ptr<ns3::LteHelper> lte;
    std::vector<ns3::Ptr<ns3::LteEnbNetDevice>> stations;
    std::vector<ns3::Ptr<ns3::LteUeNetDevice>> links;
};

inline void
SetDefaults(bool usesSounding)
{
    using ns3::Config::SetDefault;
    using ns3::StringValue;
    SetDefault("ns3::LteUePhy::EnableUplinkPowerControl", StringValue("false"));
    // These three make the downlink cheap to simulate, and leave the uplink as it is.
    SetDefault("ns3::LteUePhy::DownlinkCqiPeriodicity", StringValue("500ms"));
    SetDefault("ns3::LteAmc::AmcModel", StringValue("PiroEW2010"));
    SetDefault("ns3::LteSpectrumPhy::CtrlErrorModelEnabled", StringValue("false"));

    SetDefault("ns3::LteEnbRrc::EpsBearerToRlcMapping", StringValue("RlcAmAlways"));
    SetDefault("ns3::LteRlcAm::MaxTxBufferSize", StringValue("0"));
    // Without this, RLC stalls after a loss until a grant is as large as the lost block.
    SetDefault("ns3::LteRlcAm::TxOpportunityForRetxAlwaysBigEnough", StringValue("true"));
    // With the default timers, RLC repeats blocks that have arrived, or that HARQ is still working on.
    SetDefault("ns3::LteRlcAm::StatusProhibitTimer", StringValue("0ms"));
    SetDefault("ns3::LteRlcAm::ReorderingTimer", StringValue("25ms"));
    SetDefault("ns3::LteRlcAm::PollRetransmitTimer", StringValue("45ms"));
    if (!usesSounding)
    {
        // Sounding cannot be switched off. At its rarest, it decides one subframe in 320.
        SetDefault("ns3::LteEnbRrc::SrsPeriodicity", StringValue("320"));
    }
}

inline ns3::NodeContainer
NewNode()
{
    ns3::NodeContainer node(1);
    node.Get(0)->AggregateObject(ns3::CreateObject<ns3::ConstantPositionMobilityModel>());
    return node;
}

inline void
SetLoss(ns3::Ptr<ns3::SpectrumChannel> channel,
        ns3::Ptr<ns3::NetDevice> from,
        ns3::Ptr<ns3::NetDevice> to,
        double lossDb)
{
    auto losses = ns3::DynamicCast<ns3::MatrixPropagationLossModel>(channel->GetPropagationLossModel());
    losses->SetLoss(from->GetNode()->GetObject<ns3::MobilityModel>(),
                    to->GetNode()->GetObject<ns3::MobilityModel>(),
                    lossDb,
                    /* symmetric = */ false);
}

inline void
AddStation(Devices& devices, const StationSpec& spec)
{
    using ns3::UintegerValue;
    int downlink = DOWNLINK_SPACING * (1 + devices.stations.size() % N_DOWNLINK_CARRIERS);
    int uplink = FIRST_UPLINK_CARRIER + UPLINK_SPACING * spec.carrier;
    devices.lte->SetEnbDeviceAttribute("DlEarfcn", UintegerValue(downlink));
    devices.lte->SetEnbDeviceAttribute("DlBandwidth", UintegerValue(DOWNLINK_BLOCKS));
    devices.lte->SetEnbDeviceAttribute("UlEarfcn", UintegerValue(uplink));
    devices.lte->SetEnbDeviceAttribute("UlBandwidth", UintegerValue(spec.nBlocks));
    ns3::Config::SetDefault("ns3::LteEnbPhy::NoiseFigure", ns3::DoubleValue(spec.noiseFigureDb));
    auto device = devices.lte->InstallEnbDevice(NewNode()).Get(0);
    devices.stations.push_back(ns3::DynamicCast<ns3::LteEnbNetDevice>(device));
}

inline void
AddLink(Devices& devices, const LinkSpec& spec)
{
    auto station = devices.stations[spec.station];
    devices.lte->SetUeDeviceAttribute("DlEarfcn", ns3::UintegerValue(station->GetDlEarfcn()));
    auto device = ns3::DynamicCast<ns3::LteUeNetDevice>(devices.lte->InstallUeDevice(NewNode()).Get(0));
    device->GetRrc()->SetUseRlcSm(false); // Without a core network, RLC would make up its own traffic.
    SetLoss(devices.lte->GetDownlinkSpectrumChannel(), station, device, DOWNLINK_LOSS_DB);
    for (size_t other = 0; other < devices.stations.size(); other++)
    {
        double lossDb = -10 * std::log10(spec.gains[other]);
        SetLoss(devices.lte->GetUplinkSpectrumChannel(), device, devices.stations[other], lossDb);
    }
    devices.lte->Attach(device, station);
    devices.lte->ActivateDataRadioBearer(device, ns3::EpsBearer(ns3::EpsBearer::NGBR_VIDEO_TCP_DEFAULT));
    devices.links.push_back(device);
}

inline void
RunFor(ns3::Time duration)
{
    ns3::Simulator::Stop(duration);
    ns3::Simulator::Run();
}

// Returns when every link has connected, just before a subframe begins.
inline Devices
Connect(const Network& network)
{
    SetDefaults(network.usesSounding);
    Devices devices{ns3::CreateObject<ns3::LteHelper>(), {}, {}};
    devices.lte->SetSchedulerType("ns3::RrFfMacScheduler");
    devices.lte->SetPathlossModelType(ns3::MatrixPropagationLossModel::GetTypeId());
    devices.lte->SetSpectrumChannelAttribute("MaxLossDb", ns3::DoubleValue(MAX_LOSS_DB));
    for (const StationSpec& station : network.stations)
    {
        AddStation(devices, station);
    }
    for (const LinkSpec& link : network.links)
    {
        AddLink(devices, link);
    }
    RunFor(ns3::MicroSeconds(999));
    while (!std::all_of(devices.links.begin(), devices.links.end(), Link::BearerOf))
    {
        NS_ABORT_MSG_IF(ns3::Now() > ns3::MilliSeconds(MAX_CONNECTING_MS), "a link cannot connect");
        RunFor(ns3::MilliSeconds(50));
    }
    return devices;
}
