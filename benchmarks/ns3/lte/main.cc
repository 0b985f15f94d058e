// An LTE uplink in ns-3, whose powers another process sets step by step.
//
// It reads a network from standard input. Then, for each line of powers in watts, it simulates one step and
// writes what was measured as a line of JSON.
//
// This source is under the project's MIT licence. ns-3 is under the GPL, version 2, and so is a program that
// is linked with it.

#include "devices.h"
#include "receiver.h"

#include <ns3/eps-bearer-tag.h>
#include <ns3/lte-enb-rrc.h>
#include <ns3/lte-spectrum-signal-parameters.h>

#include <iostream>
#include <string>

// Each list is [link], [UE] or [station], except the two that list the files that the step finished.
using Measurements = std::map<std::string, std::vector<double>>;

class Uplink
{
  public:
    explicit Uplink(const Network& network)
        : m_network(network),
          m_devices(Connect(network)),
          m_start(ns3::Simulator::Now()),
          m_queues(network.nUes)
    {
        for (size_t station = 0; station < network.stations.size(); station++)
        {
            AddStation(station);
        }
        for (size_t link = 0; link < network.links.size(); link++)
        {
            const LinkSpec& spec = network.links[link];
            m_links.emplace_back(m_devices.links[link], m_queues[spec.ue], m_backhauls[spec.station]);
            m_linkOfPhy[m_devices.links[link]->GetPhy()->GetUlSpectrumPhy()] = link;
            m_ueOfRnti[{spec.station, m_links.back().Rnti()}] = spec.ue;
        }
        for (int ue = 0; ue < network.nUes; ue++)
        {
            m_queues[ue].onChange = [this, ue] { ReportQueue(ue); };
        }
        for (size_t file = 0; file < network.files.size(); file++)
        {
            const FileSpec& spec = network.files[file];
            m_missingBytes.push_back(spec.bytes);
            Piece whole{int(file), spec.bytes};
            ns3::Simulator::Schedule(ns3::Seconds(spec.timeS), &UeQueue::Add, &m_queues[spec.ue], whole);
        }
        auto channel = m_devices.lte->GetUplinkSpectrumChannel();
        channel->TraceConnectWithoutContext("TxSigParams", MakeCallback(&Uplink::OnSignal, this));
    }

    const Measurements& Step(const std::vector<double>& powersW)
    {
        ClearMeasurements();
        for (size_t link = 0; link < m_links.size(); link++)
        {
            m_links[link].SetPower(powersW[link]);
        }
        for (int subframe = 0; subframe < m_network.subframesPerStep; subframe++)
        {
            if (!m_network.usesSounding)
            {
                AdaptLinks();
            }
            RunFor(ns3::MilliSeconds(1));
            MeasureSubframe();
        }
        for (const UeQueue& queue : m_queues)
        {
            m_measured["queue_mbit"].push_back(ToMbit(queue.WaitingBytes()));
        }
        for (const Backhaul& backhaul : m_backhauls)
        {
            m_measured["backlog_mbit"].push_back(backhaul.BacklogMbit());
        }
        return m_measured;
    }

  private:
    void AddStation(size_t station)
    {
        const StationSpec& spec = m_network.stations[station];
        auto device = m_devices.stations[station];
        m_receivers.emplace_back(device, spec);
        m_backhauls.emplace_back(spec.capacityMbps, spec.bufferMbit);
        m_backhauls.back().forward = [this, donor = spec.donor](Piece piece) {
            donor < 0 ? Deliver(piece) : m_backhauls[donor].Accept(piece);
        };
        device->GetRrc()->SetForwardUpCallback(MakeCallback(&Uplink::OnPacket, this).Bind(station));
    }

    void ClearMeasurements()
    {
        m_measured = {{"finished_file", {}}, {"finished_s", {}}};
        for (const char* name : {"sent_subframes", "energy_j", "sinr_sum"})
        {
            m_measured[name].resize(m_links.size());
        }
        for (const char* name : {"noise_and_interference_w", "received_mbit"})
        {
            m_measured[name].resize(m_receivers.size());
        }
    }

    void ReportQueue(int ue)
    {
        for (size_t link = 0; link < m_links.size(); link++)
        {
            if (m_network.links[link].ue == ue)
            {
                m_links[link].Report();
            }
        }
    }

    void AdaptLinks()
    {
        std::vector<int> nAsking(m_receivers.size());
        for (size_t link = 0; link < m_links.size(); link++)
        {
            nAsking[m_network.links[link].station] += m_links[link].IsHeardToAsk();
        }
        for (size_t number = 0; number < m_links.size(); number++)
        {
            const Link& link = m_links[number];
            const LinkSpec& spec = m_network.links[number];
            if (link.Asks())
            {
                int nSharing = nAsking[spec.station] + !link.IsHeardToAsk();
                double signalW = link.PowerW() * spec.gains[spec.station];
                m_receivers[spec.station].AdaptLink(link.Rnti(), signalW, nSharing);
            }
        }
    }

    // ns-3 calls this for all that is sent on the uplink. Only data has a power that interferes with data.
    void OnSignal(ns3::Ptr<ns3::SpectrumSignalParameters> signal)
    {
        auto frame = ns3::DynamicCast<ns3::LteSpectrumSignalParametersDataFrame>(signal);
        if (!frame || !frame->packetBurst)
        {
            return;
        }
        size_t link = m_linkOfPhy.at(signal->txPhy);
        const LinkSpec& spec = m_network.links[link];
        const StationSpec& own = m_network.stations[spec.station];
        PerBlock sentW = BLOCK_HZ * PerBlock(&*signal->psd->ConstValuesBegin(), own.nBlocks);
        for (size_t station = 0; station < m_receivers.size(); station++)
        {
            if (int(station) != spec.station && m_network.stations[station].carrier == own.carrier)
            {
                m_receivers[station].AddInterference(spec.gains[station] * sentW);
            }
        }
        m_sentW[link] = sentW;
    }

    void MeasureSubframe()
    {
        for (const auto& [link, sentW] : m_sentW)
        {
            const LinkSpec& spec = m_network.links[link];
            PerBlock onOwnBlocksW = m_receivers[spec.station].PresentW()[sentW > 0.0];
            m_measured["sinr_sum"][link] += spec.gains[spec.station] * sentW.sum() / onOwnBlocksW.sum();
            m_measured["energy_j"][link] += 1e-3 * sentW.sum();
            m_measured["sent_subframes"][link] += 1;
        }
        m_sentW.clear();
        std::vector<double>& meanW = m_measured["noise_and_interference_w"];
        for (size_t station = 0; station < m_receivers.size(); station++)
        {
            meanW[station] += m_receivers[station].PresentW().sum() / m_network.subframesPerStep;
            m_receivers[station].EndSubframe();
        }
    }

    void OnPacket(size_t station, ns3::Ptr<ns3::Packet> packet)
    {
        ns3::EpsBearerTag sender;
        packet->PeekPacketTag(sender);
        if (std::optional<Piece> piece = m_queues[m_ueOfRnti.at({station, sender.GetRnti()})].Receive(packet))
        {
            m_measured["received_mbit"][station] += ToMbit(piece->bytes);
            m_backhauls[station].Accept(*piece);
        }
    }

    void Deliver(Piece piece)
    {
        m_missingBytes[piece.file] -= piece.bytes;
        if (m_missingBytes[piece.file] == 0)
        {
            m_measured["finished_file"].push_back(piece.file);
            m_measured["finished_s"].push_back((ns3::Simulator::Now() - m_start).GetSeconds());
        }
    }

    const Network& m_network;
    Devices m_devices;
    ns3::Time m_start;
    std::vector<UeQueue> m_queues;
    std::deque<Link> m_links; // A deque keeps its items in place, and ns-3 holds pointers to them.
    std::deque<Backhaul> m_backhauls;
    std::vector<Receiver> m_receivers;
    std::map<ns3::Ptr<ns3::SpectrumPhy>, size_t> m_linkOfPhy;
    std::map<std::pair<size_t, uint16_t>, int> m_ueOfRnti; // by station and RNTI
    std::map<size_t, PerBlock> m_sentW;                    // by link, in this subframe
    std::vector<long> m_missingBytes;                      // [file]
    Measurements m_measured;
};

void
WriteJson(std::ostream& output, const Measurements& measured)
{
    const char* beforeName = "{";
    for (const auto& [name, values] : measured)
    {
        output << beforeName << '"' << name << "\": [";
        for (size_t number = 0; number < values.size(); number++)
        {
            output << (number ? ", " : "") << values[number];
        }
        output << "]";
        beforeName = ", ";
    }
    output << "}" << std::endl;
}

bool
ReadPowers(std::istream& input, std::vector<double>& powersW)
{
    for (double& powerW : powersW)
    {
        input >> powerW;
    }
    return bool(input);
}

int
main()
{
    std::ios::sync_with_stdio(false);
    std::cout.precision(10);
    Network network = ReadNetwork(std::cin);
    NS_ABORT_MSG_UNLESS(std::cin, "standard input does not describe a network");
    Uplink uplink(network);
    std::vector<double> powersW(network.links.size());
    while (ReadPowers(std::cin, powersW))
    {
        WriteJson(std::cout, uplink.Step(powersW));
    }
    ns3::Simulator::Destroy();
}
